/* SPDX-License-Identifier: MIT */

/* The hardware's compute stage. The dispatch sets the size of its workgroup. */
#include "amd/compiler/stage.h"

bool
mydrv_amd_compile_compute(struct mydrv_amd_build *build)
{
   struct mydrv_amd_stage hardware = {build, .info.hw_stage = AC_HW_COMPUTE_SHADER},
                          *stage = &hardware;
   struct ac_shader_args *args = &stage->args;
   nir_shader *nir = build->shaders[MESA_SHADER_COMPUTE];
   const uint16_t *size = nir->info.workgroup_size;

   mydrv_amd_add_common_sgprs(stage);
   mydrv_amd_add_sgprs(stage, 3, &args->num_work_groups);
   mydrv_amd_add_sgprs(stage, 3, &stage->workgroup_size);
   for (unsigned axis = 0; axis < 3; axis++)
      mydrv_amd_add_sgprs(stage, 1, &args->workgroup_ids[axis]);
   mydrv_amd_add_sgprs(stage, 1, &args->tg_size);
   mydrv_amd_add_sgprs(stage, 1, &args->scratch_offset);
   mydrv_amd_add_vgprs(stage, 1, &args->local_invocation_id_x);
   mydrv_amd_add_vgprs(stage, 1, &args->local_invocation_id_y);
   mydrv_amd_add_vgprs(stage, 1, &args->local_invocation_id_z);

   stage->info.workgroup_size =
      nir->info.workgroup_size_variable ? MYDRV_AMD_MAX_THREADS : size[0] * size[1] * size[2];
   mydrv_amd_lower_for_aco(stage, nir);
   if (!mydrv_amd_run_aco(stage, nir, NULL, R_00B830_COMPUTE_PGM_LO, R_00B900_COMPUTE_USER_DATA_0))
      return false;

   mydrv_amd_stage_register(stage, R_00B848_COMPUTE_PGM_RSRC1, mydrv_amd_resources_1(stage));
   mydrv_amd_stage_register(
      stage, R_00B84C_COMPUTE_PGM_RSRC2,
      mydrv_amd_resources_2(stage, MYDRV_AMD_COMPUTE_SGPRS) | S_00B84C_TGID_X_EN(1) |
         S_00B84C_TGID_Y_EN(1) | S_00B84C_TGID_Z_EN(1) | S_00B84C_TG_SIZE_EN(1) |
         S_00B84C_TIDIG_COMP_CNT(2) | S_00B84C_LDS_SIZE(stage->config.lds_size));
   return true;
}
