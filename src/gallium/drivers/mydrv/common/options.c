/* SPDX-License-Identifier: MIT */
#include "common/options.h"

#include "util/driconf.h"
#include "util/macros.h"

/* clang-format off */
static const driOptionDescription descriptions[] = {
   DRI_CONF_SECTION_QUALITY
   DRI_CONF_OPT_B(mydrv_anisotropic_filtering, false,
                  "Filter anisotropically in the shader, with up to 16 lookups for one")
   DRI_CONF_SECTION_END
};
/* clang-format on */

/* Mesa's loaders know the driver by another name on each transport, so it does not use theirs. */
struct mydrv_options
mydrv_read_options(void)
{
   driOptionCache defaults, chosen;
   driParseOptionInfo(&defaults, descriptions, ARRAY_SIZE(descriptions));
   driParseConfigFiles(&chosen, &defaults, 0, "mydrv", NULL, NULL, NULL, 0, NULL, 0);

   const struct mydrv_options options = {
      .anisotropic_filtering = driQueryOptionb(&chosen, "mydrv_anisotropic_filtering"),
   };
   driDestroyOptionCache(&chosen);
   driDestroyOptionInfo(&defaults);
   return options;
}
