/* SPDX-License-Identifier: MIT */

/* Rewrites valid TGSI into the part of it that the host translates correctly.
 *
 * The host gets a plain MOV between temporaries right. So one remedy serves for
 * most of its faults: an operand that it would get wrong is replaced by a
 * temporary, and moved there before or from there after.
 */
#include "tgsi/tgsi_dump.h"
#include "tgsi/tgsi_info.h"
#include "tgsi/tgsi_scan.h"
#include "tgsi/tgsi_transform.h"
#include "tgsi/tgsi_util.h"
#include "util/u_memory.h"
#include "virtio/compiler/passes.h"
#include "mydrv/bits.h"

/* The temporaries that are added come first: one for each image, these, and the proxies. */
enum { SOURCE_TEMP, RESULT_TEMP = TGSI_FULL_MAX_SRC_REGISTERS, LEAVING_TEMP, PASSING_TEMPS };

/* A temporary that holds a built-in value for the whole shader. */
struct proxy {
   enum tgsi_file_type file;
   unsigned index;
   enum tgsi_semantic semantic;
};

struct rewriter {
   struct tgsi_transform_context base;
   const struct mydrv_host *host;
   struct tgsi_shader_info info;

   unsigned first_buffer, first_image;
   unsigned first_passing, added_temps;
   struct proxy proxies[TGSI_SEMANTIC_COUNT];
   unsigned proxy_count;
   bool wraps_loops;
   bool has_face; /* its declaration has been emitted */
};

static struct tgsi_full_src_register
source(enum tgsi_file_type file, unsigned index)
{
   struct tgsi_full_src_register reg = {0};
   tgsi_transform_src_reg(&reg, file, index, TGSI_SWIZZLE_X, TGSI_SWIZZLE_Y, TGSI_SWIZZLE_Z,
                          TGSI_SWIZZLE_W);
   return reg;
}

static struct tgsi_full_src_register
scalar(enum tgsi_file_type file, unsigned index, unsigned channel)
{
   struct tgsi_full_src_register reg = {0};
   tgsi_transform_src_reg(&reg, file, index, channel, channel, channel, channel);
   return reg;
}

static struct tgsi_full_dst_register
into(unsigned temp, unsigned mask)
{
   struct tgsi_full_dst_register reg = {0};
   tgsi_transform_dst_reg(&reg, TGSI_FILE_TEMPORARY, temp, mask);
   return reg;
}

/* Every source is `from`. The opcode decides whether there is any, and a result. */
static void
emit(struct rewriter *r, enum tgsi_opcode opcode, struct tgsi_full_dst_register to,
     struct tgsi_full_src_register from)
{
   struct tgsi_full_instruction instruction = tgsi_default_full_instruction();
   instruction.Instruction.Opcode = opcode;
   instruction.Instruction.NumDstRegs = tgsi_get_opcode_info(opcode)->num_dst;
   instruction.Instruction.NumSrcRegs = tgsi_get_opcode_info(opcode)->num_src;
   instruction.Dst[0] = to;
   instruction.Src[0] = instruction.Src[1] = from;
   r->base.emit_instruction(&r->base, &instruction);
}

static void
emit_flow(struct rewriter *r, enum tgsi_opcode opcode)
{
   emit(r, opcode, into(0, 0), scalar(TGSI_FILE_TEMPORARY, r->first_passing + LEAVING_TEMP, 0));
}

/* Moves an operand's bits to a temporary, and makes it read them from there. */
static void
pass_through(struct rewriter *r, struct tgsi_full_src_register *operand, unsigned temp,
             unsigned mask)
{
   struct tgsi_full_src_register bits = *operand, moved = source(TGSI_FILE_TEMPORARY, temp);
   bits.Register.Negate = bits.Register.Absolute = false;
   emit(r, TGSI_OPCODE_MOV, into(temp, mask), bits);

   moved.Register.Negate = operand->Register.Negate;
   moved.Register.Absolute = operand->Register.Absolute;
   *operand = moved;
}

/* The one instruction that gets this built-in input's bits right, or NOP if any does. */
static enum tgsi_opcode
opcode_to_load(const struct rewriter *r, enum tgsi_semantic semantic)
{
   switch (semantic) {
   case TGSI_SEMANTIC_DRAWID:
   case TGSI_SEMANTIC_BASEVERTEX:
   case TGSI_SEMANTIC_BASEINSTANCE:
      return mydrv_host_has_fault(r->host, BARE_DRAW_PARAMETERS) ? TGSI_OPCODE_IMAX
                                                                 : TGSI_OPCODE_NOP;
   case TGSI_SEMANTIC_LAYER:
   case TGSI_SEMANTIC_VIEWPORT_INDEX:
      return mydrv_host_has_fault(r->host, UNCAST_BUILT_INS) ? TGSI_OPCODE_IMAX : TGSI_OPCODE_NOP;
   case TGSI_SEMANTIC_HELPER_INVOCATION:
      return mydrv_host_has_fault(r->host, UNCAST_BUILT_INS) ? TGSI_OPCODE_INEG : TGSI_OPCODE_NOP;
   case TGSI_SEMANTIC_THREAD_ID:
   case TGSI_SEMANTIC_BLOCK_ID:
   case TGSI_SEMANTIC_GRID_SIZE:
   case TGSI_SEMANTIC_SAMPLEPOS:
   case TGSI_SEMANTIC_TESSCOORD:
   case TGSI_SEMANTIC_TESSOUTER:
   case TGSI_SEMANTIC_TESSINNER:
      return mydrv_host_has_fault(r->host, UNCAST_BUILT_INS) ? TGSI_OPCODE_MOV : TGSI_OPCODE_NOP;
   default:
      return TGSI_OPCODE_NOP;
   }
}

static void
choose_proxies(struct rewriter *r)
{
   const struct tgsi_shader_info *info = &r->info;

   for (unsigned i = 0; i < info->num_system_values; i++) {
      const enum tgsi_semantic semantic = info->system_value_semantic_name[i];
      if (opcode_to_load(r, semantic) != TGSI_OPCODE_NOP)
         r->proxies[r->proxy_count++] = (struct proxy){TGSI_FILE_SYSTEM_VALUE, i, semantic};
   }
   for (unsigned i = 0; i < info->num_inputs && info->processor == PIPE_SHADER_FRAGMENT; i++) {
      const enum tgsi_semantic semantic = info->input_semantic_name[i];
      if (opcode_to_load(r, semantic) != TGSI_OPCODE_NOP)
         r->proxies[r->proxy_count++] = (struct proxy){TGSI_FILE_INPUT, i, semantic};
   }
   for (unsigned i = 0; i < info->num_outputs && info->processor != PIPE_SHADER_TESS_CTRL; i++) {
      const enum tgsi_semantic semantic = info->output_semantic_name[i];
      if (semantic == TGSI_SEMANTIC_CLIPVERTEX && mydrv_host_has_fault(r->host, WHOLE_CLIP_VERTEX))
         r->proxies[r->proxy_count++] = (struct proxy){TGSI_FILE_OUTPUT, i, semantic};
   }
}

static unsigned
proxy_temp(const struct rewriter *r, unsigned i)
{
   return r->first_passing + PASSING_TEMPS + i;
}

/* Returns 0 if the register has none. */
static unsigned
find_proxy(const struct rewriter *r, enum tgsi_file_type file, unsigned index)
{
   for (unsigned i = 0; i < r->proxy_count; i++) {
      if (r->proxies[i].file == file && r->proxies[i].index == index)
         return proxy_temp(r, i);
   }
   return 0;
}

static void
load_proxy(struct rewriter *r, const struct proxy *proxy, unsigned temp)
{
   /* GLSL does not compile a read of a channel that the value lacks. */
   struct tgsi_full_src_register from = source(proxy->file, proxy->index);
   if (proxy->semantic != TGSI_SEMANTIC_TESSOUTER)
      from.Register.SwizzleW = TGSI_SWIZZLE_X;
   if (proxy->semantic == TGSI_SEMANTIC_TESSINNER)
      from.Register.SwizzleZ = TGSI_SWIZZLE_X;
   emit(r, opcode_to_load(r, proxy->semantic), into(temp, TGSI_WRITEMASK_XYZW), from);
}

static unsigned
index_shift(const struct rewriter *r, enum tgsi_file_type file)
{
   return file == TGSI_FILE_TEMPORARY ? r->added_temps
          : file == TGSI_FILE_BUFFER  ? r->first_buffer
          : file == TGSI_FILE_IMAGE   ? r->first_image
                                      : 0;
}

static bool
joins_uniform_blocks(const struct rewriter *r)
{
   return (r->info.dim_indirect_files & BITFIELD_BIT(TGSI_FILE_CONSTANT)) &&
          mydrv_host_has_fault(r->host, JOINED_UNIFORM_BLOCKS);
}

/* Declares gl_FrontFacing before any colour, or the host adds its own in another input's place. */
static void
declare_face(struct rewriter *r)
{
   unsigned index = 0;
   while (index < r->info.num_inputs && r->info.input_semantic_name[index] != TGSI_SEMANTIC_FACE)
      index++;
   tgsi_transform_input_decl(&r->base, index, TGSI_SEMANTIC_FACE, 0, TGSI_INTERPOLATE_CONSTANT);
   r->has_face = true;
}

static void
rewrite_declaration(struct tgsi_transform_context *base, struct tgsi_full_declaration *declaration)
{
   struct rewriter *r = (struct rewriter *)base;
   const enum tgsi_file_type file = declaration->Declaration.File;

   if (file == TGSI_FILE_INPUT && r->info.processor == PIPE_SHADER_FRAGMENT &&
       mydrv_host_has_fault(r->host, HIDDEN_FACE_TAKES_INPUTS)) {
      const enum tgsi_semantic semantic = declaration->Semantic.Name;
      if (!r->has_face && (semantic == TGSI_SEMANTIC_COLOR || semantic == TGSI_SEMANTIC_FACE))
         declare_face(r);
      if (semantic == TGSI_SEMANTIC_FACE)
         return;
   }

   /* The protocol's plain constants have no block number. */
   if (file == TGSI_FILE_CONSTANT && !declaration->Dim.Index2D)
      declaration->Declaration.Dimension = false;

   if (file == TGSI_FILE_CONSTANT && declaration->Dim.Index2D && joins_uniform_blocks(r)) {
      for (unsigned i = 1; i < ARRAY_SIZE(r->info.const_file_max); i++)
         declaration->Range.Last = MAX2((int)declaration->Range.Last, r->info.const_file_max[i]);
   }

   /* Mesa's helpers in TGSI draw with w at 1, where perspective makes no difference. */
   if (file == TGSI_FILE_INPUT && declaration->Interp.Interpolate == TGSI_INTERPOLATE_LINEAR &&
       r->host->wa.lower_noperspective)
      declaration->Interp.Interpolate = TGSI_INTERPOLATE_PERSPECTIVE;

   declaration->Range.First += index_shift(r, file);
   declaration->Range.Last += index_shift(r, file);
   base->emit_declaration(base, declaration);
}

/* The host refuses a shader with a property that it does not know, or cannot compile. */
static bool
host_takes_property(const struct mydrv_host *host, enum tgsi_property_name name)
{
   switch (name) {
   case TGSI_PROPERTY_NEXT_SHADER:
      return false;
   case TGSI_PROPERTY_NUM_CLIPDIST_ENABLED:
   case TGSI_PROPERTY_NUM_CULLDIST_ENABLED:
      return host->caps.v1.bset.has_cull;
   case TGSI_PROPERTY_FS_COORD_ORIGIN: /* Mesa has already turned the coordinates */
   case TGSI_PROPERTY_FS_COORD_PIXEL_CENTER:
      return !mydrv_host_has_fault(host, REQUIRES_COORD_CONVENTIONS);
   case TGSI_PROPERTY_FS_DEPTH_LAYOUT: /* only a hint, and an extension of OpenGL ES */
      return !mydrv_host_has_fault(host, REQUIRES_LATER_GLSL) &&
             !mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES);
   default:
      return true;
   }
}

static void
rewrite_property(struct tgsi_transform_context *base, struct tgsi_full_property *property)
{
   if (host_takes_property(((struct rewriter *)base)->host, property->Property.PropertyName))
      base->emit_property(base, property);
}

/* A mask of the colour outputs that the shader lacks, before its last. */
static unsigned
skipped_colors(const struct rewriter *r)
{
   if (r->info.processor != PIPE_SHADER_FRAGMENT ||
       !mydrv_host_has_fault(r->host, PACKED_COLOR_OUTPUTS))
      return 0;

   unsigned colors = 0;
   for (unsigned i = 0; i < r->info.num_outputs; i++) {
      if (r->info.output_semantic_name[i] == TGSI_SEMANTIC_COLOR)
         colors |= BITFIELD_BIT(r->info.output_semantic_index[i]);
   }
   return BITFIELD_MASK(util_last_bit(colors)) & ~colors;
}

static void
set_leaving(struct rewriter *r, bool leaving)
{
   emit(r, TGSI_OPCODE_MOV, into(r->first_passing + LEAVING_TEMP, TGSI_WRITEMASK_X),
        scalar(TGSI_FILE_IMMEDIATE, r->info.immediate_count, leaving));
}

static void
start_code(struct tgsi_transform_context *base)
{
   struct rewriter *r = (struct rewriter *)base;

   /* The host misnumbers an array of uniform blocks unless plain constants are declared. */
   if (joins_uniform_blocks(r) && r->info.const_file_max[0] < 0) {
      struct tgsi_full_declaration unused = tgsi_default_full_declaration();
      unused.Declaration.File = TGSI_FILE_CONSTANT;
      base->emit_declaration(base, &unused);
   }
   unsigned output = r->info.file_max[TGSI_FILE_OUTPUT];
   mydrv_foreach_bit(color, skipped_colors(r))
      tgsi_transform_output_decl(base, ++output, TGSI_SEMANTIC_COLOR, color,
                                 TGSI_INTERPOLATE_CONSTANT);
   tgsi_transform_temps_decl(base, 0, r->added_temps - 1);

   if (r->wraps_loops) {
      tgsi_transform_immediate_int_decl(base, false, true, 0, 0);
      set_leaving(r, false);
   }
   for (unsigned i = 0; i < r->proxy_count; i++) {
      if (r->proxies[i].file != TGSI_FILE_OUTPUT)
         load_proxy(r, &r->proxies[i], proxy_temp(r, i));
   }

   /* Writing the added colour outputs, with an undefined value, keeps the host from dropping them.
    */
   for (; (int)output > r->info.file_max[TGSI_FILE_OUTPUT]; output--) {
      tgsi_transform_op1_inst(base, TGSI_OPCODE_MOV, TGSI_FILE_OUTPUT, output, TGSI_WRITEMASK_XYZW,
                              TGSI_FILE_TEMPORARY, r->first_passing + RESULT_TEMP);
   }
}

/* Each loop's body becomes a loop that runs once, so that leaving it continues the outer one.
 * Returns whether that has taken the instruction's place.
 */
static bool
wrap_loop(struct rewriter *r, enum tgsi_opcode opcode)
{
   switch (opcode) {
   case TGSI_OPCODE_BGNLOOP:
      emit_flow(r, TGSI_OPCODE_BGNLOOP);
      return false;
   case TGSI_OPCODE_CONT:
      emit_flow(r, TGSI_OPCODE_BRK);
      return true;
   case TGSI_OPCODE_BRK:
      set_leaving(r, true);
      return false;
   case TGSI_OPCODE_ENDLOOP:
      emit_flow(r, TGSI_OPCODE_BRK);
      emit_flow(r, TGSI_OPCODE_ENDLOOP);
      emit_flow(r, TGSI_OPCODE_UIF);
      set_leaving(r, false);
      emit_flow(r, TGSI_OPCODE_BRK);
      emit_flow(r, TGSI_OPCODE_ENDIF);
      return false;
   default:
      return false;
   }
}

static void
rewrite_source(struct rewriter *r, struct tgsi_full_instruction *instruction, unsigned i)
{
   struct tgsi_full_src_register *operand = &instruction->Src[i];
   struct tgsi_src_register *reg = &operand->Register;
   const unsigned proxy = reg->Indirect ? 0 : find_proxy(r, reg->File, reg->Index);

   reg->Index += index_shift(r, reg->File);
   if (proxy) {
      reg->File = TGSI_FILE_TEMPORARY;
      reg->Index = (int)proxy;
   } else if (reg->File == TGSI_FILE_CONSTANT && !operand->Dimension.Index &&
              !operand->Dimension.Indirect) {
      reg->Dimension = false;
   }

   if (tgsi_opcode_infer_src_type(instruction->Instruction.Opcode, i) == TGSI_TYPE_DOUBLE &&
       mydrv_host_has_fault(r->host, DOUBLE_SWIZZLED_TWICE))
      pass_through(r, operand, r->first_passing + SOURCE_TEMP + i, TGSI_WRITEMASK_XY);
}

static void
rewrite_texel_offset(struct rewriter *r, struct tgsi_texture_offset *offset)
{
   offset->Index += index_shift(r, offset->File);
   if (offset->File == TGSI_FILE_IMMEDIATE ||
       !mydrv_host_has_fault(r->host, GATHER_OFFSET_REGISTERS))
      return;

   const unsigned temp = r->first_passing + SOURCE_TEMP;
   emit(r, TGSI_OPCODE_MOV, into(temp, TGSI_WRITEMASK_XYZW), source(offset->File, offset->Index));
   offset->File = TGSI_FILE_TEMPORARY;
   offset->Index = (int)temp;
}

static void
rewrite_image_access(struct rewriter *r, struct tgsi_full_instruction *instruction)
{
   const bool stores = instruction->Instruction.Opcode == TGSI_OPCODE_STORE;
   struct tgsi_full_src_register *coordinates = &instruction->Src[!stores];
   const unsigned temp =
      stores ? instruction->Dst[0].Register.Index : instruction->Src[0].Register.Index;

   if (tgsi_is_msaa_target(instruction->Memory.Texture) &&
       mydrv_host_has_fault(r->host, IMAGE_SAMPLE_AS_FLOAT)) {
      pass_through(r, coordinates, temp, TGSI_WRITEMASK_XYZW);
      emit(r, TGSI_OPCODE_I2F, into(temp, TGSI_WRITEMASK_W), *coordinates);
   } else if (stores && instruction->Memory.Qualifier &&
              mydrv_host_has_fault(r->host, COHERENT_BY_COORDINATES)) {
      pass_through(r, coordinates, temp, TGSI_WRITEMASK_XYZW);
   }
}

static void
rewrite_memory_access(struct rewriter *r, struct tgsi_full_instruction *instruction)
{
   /* The protocol knows this qualifier only, and only by itself. */
   struct tgsi_instruction_memory *memory = &instruction->Memory;
   memory->Qualifier =
      memory->Qualifier & (TGSI_MEMORY_COHERENT | TGSI_MEMORY_VOLATILE) ? TGSI_MEMORY_COHERENT : 0;

   if (instruction->Instruction.Opcode != TGSI_OPCODE_RESQ &&
       (instruction->Dst[0].Register.File == TGSI_FILE_IMAGE ||
        instruction->Src[0].Register.File == TGSI_FILE_IMAGE))
      rewrite_image_access(r, instruction);
}

static void
replace_double_square_root(struct rewriter *r, struct tgsi_full_instruction *instruction)
{
   const unsigned temp = r->first_passing + SOURCE_TEMP;
   emit(r, TGSI_OPCODE_DRSQ, into(temp, TGSI_WRITEMASK_XY), instruction->Src[0]);
   instruction->Instruction.Opcode = TGSI_OPCODE_DRCP;
   instruction->Src[0] = source(TGSI_FILE_TEMPORARY, temp);
}

/* Turns the host's 1.0 into a true of all ones. */
static void
replace_vote(struct rewriter *r, struct tgsi_full_instruction *instruction)
{
   const unsigned temp = r->first_passing + SOURCE_TEMP;
   emit(r, instruction->Instruction.Opcode, into(temp, TGSI_WRITEMASK_X), instruction->Src[0]);
   instruction->Src[0] = scalar(TGSI_FILE_TEMPORARY, temp, TGSI_SWIZZLE_X);
   emit(r, TGSI_OPCODE_F2I, into(temp, TGSI_WRITEMASK_X), instruction->Src[0]);
   instruction->Instruction.Opcode = TGSI_OPCODE_INEG;
}

static void
replace_opcode(struct rewriter *r, struct tgsi_full_instruction *instruction)
{
   const struct tgsi_src_register first = instruction->Src[0].Register;

   switch (instruction->Instruction.Opcode) {
   case TGSI_OPCODE_DSQRT:
      if (mydrv_host_has_fault(r->host, DOUBLE_ROOT_AS_FLOATS))
         replace_double_square_root(r, instruction);
      break;
   case TGSI_OPCODE_VOTE_ALL:
   case TGSI_OPCODE_VOTE_ANY:
   case TGSI_OPCODE_VOTE_EQ:
      if (mydrv_host_has_fault(r->host, VOTE_AS_FLOAT))
         replace_vote(r, instruction);
      break;
   case TGSI_OPCODE_SGE:
      /* Mesa's translation makes 1.0 of gl_FrontFacing, and then takes it for all ones. */
      if (first.File == TGSI_FILE_INPUT &&
          r->info.input_semantic_name[first.Index] == TGSI_SEMANTIC_FACE)
         instruction->Instruction.Opcode = TGSI_OPCODE_FSGE;
      break;
   default:
      break;
   }
}

static bool
ignores_write_mask(enum tgsi_opcode opcode)
{
   switch (opcode) {
   case TGSI_OPCODE_NOT:
   case TGSI_OPCODE_INEG:
   case TGSI_OPCODE_BFI:
   case TGSI_OPCODE_IBFE:
   case TGSI_OPCODE_UBFE:
   case TGSI_OPCODE_BREV:
   case TGSI_OPCODE_POPC:
   case TGSI_OPCODE_LSB:
   case TGSI_OPCODE_IMSB:
   case TGSI_OPCODE_UMSB:
   case TGSI_OPCODE_INTERP_CENTROID:
   case TGSI_OPCODE_INTERP_SAMPLE:
   case TGSI_OPCODE_INTERP_OFFSET:
      return true;
   default:
      return false;
   }
}

/* A fragment shader's colours may be integers on the host, whatever the instruction makes. */
static bool
may_need_cast(const struct rewriter *r, enum tgsi_opcode opcode)
{
   return opcode != TGSI_OPCODE_MOV && (r->info.processor == PIPE_SHADER_FRAGMENT ||
                                        tgsi_opcode_infer_dst_type(opcode, 0) != TGSI_TYPE_FLOAT);
}

static void
emit_with_result(struct rewriter *r, struct tgsi_full_instruction *instruction)
{
   const enum tgsi_opcode opcode = instruction->Instruction.Opcode;
   struct tgsi_full_dst_register result = instruction->Dst[0];
   unsigned temp = 0, mask = result.Register.WriteMask;

   if (!util_is_power_of_two_nonzero(mask + 1) && ignores_write_mask(opcode) &&
       mydrv_host_has_fault(r->host, IGNORED_WRITE_MASKS)) {
      temp = r->first_passing + RESULT_TEMP;
      mask = TGSI_WRITEMASK_XYZW;
   } else if (result.Register.File == TGSI_FILE_OUTPUT && may_need_cast(r, opcode) &&
              mydrv_host_has_fault(r->host, UNCAST_OUTPUTS)) {
      temp = r->first_passing + RESULT_TEMP;
   }

   const unsigned proxy = find_proxy(r, result.Register.File, result.Register.Index);
   struct tgsi_full_dst_register whole = result;
   whole.Register.WriteMask = TGSI_WRITEMASK_XYZW;
   if (proxy)
      result = into(proxy, result.Register.WriteMask);

   instruction->Dst[0] = temp ? into(temp, mask) : result;
   r->base.emit_instruction(&r->base, instruction);
   if (temp)
      emit(r, TGSI_OPCODE_MOV, result, source(TGSI_FILE_TEMPORARY, temp));
   if (proxy)
      emit(r, TGSI_OPCODE_MOV, whole, source(TGSI_FILE_TEMPORARY, proxy));
}

static void
rewrite_instruction(struct tgsi_transform_context *base, struct tgsi_full_instruction *instruction)
{
   struct rewriter *r = (struct rewriter *)base;
   struct tgsi_instruction *head = &instruction->Instruction;

   if (r->wraps_loops && wrap_loop(r, head->Opcode))
      return;

   head->Precise &= mydrv_host_has(r->host, VIRGL_CAP_TGSI_PRECISE) &&
                    r->host->caps.v1.glsl_level >= 400; /* older GLSL lacks the word */
   instruction->Dst[0].Register.Index += index_shift(r, instruction->Dst[0].Register.File);
   for (unsigned i = 0; i < head->NumSrcRegs; i++)
      rewrite_source(r, instruction, i);
   if (head->Texture && instruction->Texture.NumOffsets)
      rewrite_texel_offset(r, &instruction->TexOffsets[0]);
   if (head->Memory)
      rewrite_memory_access(r, instruction);
   replace_opcode(r, instruction);

   if (head->NumDstRegs)
      emit_with_result(r, instruction);
   else
      base->emit_instruction(base, instruction);
}

static char *
print_tokens(const struct tgsi_token *tokens)
{
   for (size_t size = 4096 + 16 * (size_t)tgsi_num_tokens(tokens); size < INT32_MAX; size *= 2) {
      char *text = malloc(size);
      if (!text || tgsi_dump_str(tokens, TGSI_DUMP_FLOAT_AS_HEX, text, size))
         return text;
      free(text);
   }
   return NULL;
}

struct mydrv_shader_text
mydrv_compile_tgsi(const struct mydrv_host *host, const struct tgsi_token *tokens,
                   const struct mydrv_shader_key *key)
{
   const bool moves_slots = host->wa.offset_slots;
   struct rewriter r = {
      .base.transform_declaration = rewrite_declaration,
      .base.transform_property = rewrite_property,
      .base.transform_instruction = rewrite_instruction,
      .base.prolog = start_code,
      .host = host,
      .first_buffer = moves_slots ? key->first.buffer : 0,
      .first_image = moves_slots ? key->first.image : 0,
   };
   tgsi_scan_shader(tokens, &r.info);
   choose_proxies(&r);
   assert(r.proxy_count <= ARRAY_SIZE(r.proxies));
   r.first_passing = r.first_image + util_last_bit(r.info.images_declared);
   r.added_temps = proxy_temp(&r, r.proxy_count);
   r.wraps_loops = r.info.opcode_count[TGSI_OPCODE_CONT] && mydrv_host_has_fault(host, NO_CONTINUE);

   struct mydrv_shader_text result = {.stage = r.info.processor};
   struct tgsi_token *rewritten = tgsi_transform_shader(tokens, tgsi_num_tokens(tokens), &r.base);
   if (rewritten) {
      /* The host allocates this many before it parses, and needs more for some instructions. */
      result.token_count = 2 * tgsi_num_tokens(rewritten);
      result.text = print_tokens(rewritten);
   }
   FREE(rewritten);
   return result;
}
