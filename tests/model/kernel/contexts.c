/* SPDX-License-Identifier: MIT */

/* Contexts, and the faults that a test can ask the kernel for. */
#include <stdlib.h>
#include <string.h>

#include "kernel/kernel.h"
#include "util/u_debug.h"

enum { QUERIES_DURING_RESET = 3 };

static struct util_dynarray contexts;
static unsigned resets, queries_since_reset;

DEBUG_GET_ONCE_NUM_OPTION(refusals, "GPU_MODEL_REFUSALS", 0)
DEBUG_GET_ONCE_NUM_OPTION(own_hang, "GPU_MODEL_OWN_HANG", 0)
DEBUG_GET_ONCE_NUM_OPTION(other_hang, "GPU_MODEL_OTHER_HANG", 0)

struct context *
context_find(uint32_t handle)
{
   return handle_find(&contexts, handle);
}

static uint64_t
state_of(const struct context *context)
{
   if (context->resets_before == resets)
      return 0;
   return AMDGPU_CTX_QUERY2_FLAGS_RESET | AMDGPU_CTX_QUERY2_FLAGS_VRAMLOST |
          (context->is_guilty ? AMDGPU_CTX_QUERY2_FLAGS_GUILTY : 0) |
          (queries_since_reset++ < QUERIES_DURING_RESET ? AMDGPU_CTX_QUERY2_FLAGS_RESET_IN_PROGRESS
                                                        : 0);
}

int
context_ioctl(struct shim_fd *file, void *argument)
{
   union drm_amdgpu_ctx *call = argument;
   const struct drm_amdgpu_ctx_in request = call->in;
   struct context *context = context_find(request.ctx_id);
   memset(call, 0, sizeof(*call));

   if (request.op == AMDGPU_CTX_OP_ALLOC_CTX) {
      context = allocate(1, sizeof(*context));
      context->resets_before = resets;
      call->out.alloc.ctx_id = handle_add(&contexts, context);
      return 0;
   }
   if (context && request.op == AMDGPU_CTX_OP_FREE_CTX) {
      handle_remove(&contexts, request.ctx_id);
      free(context);
      return 0;
   }
   if (context && request.op == AMDGPU_CTX_OP_QUERY_STATE2) {
      call->out.state.flags = state_of(context);
      return 0;
   }
   return context && request.op == AMDGPU_CTX_OP_QUERY_STATE ? 0 : EINVAL;
}

int
context_admit(struct context *context)
{
   static int64_t refused, admitted;
   if (context->resets_before != resets)
      return ECANCELED;
   if (refused++ < debug_get_option_refusals())
      return ENOMEM;

   refused = 0;
   admitted++;
   context->is_guilty = admitted == debug_get_option_own_hang();
   resets += context->is_guilty || admitted == debug_get_option_other_hang();
   return 0;
}
