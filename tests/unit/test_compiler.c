/* SPDX-License-Identifier: MIT */

/* The compiler alone: NIR in, TGSI text out, and a case for each pass. There is no context.
 * The host has no faults but those that a case gives it.
 */
#include "compiler/nir/nir_builder.h"
#include "virtio/screen.h"
#include "recorder.h"
#include "unit.h"

static struct recorder recorder;
static struct pipe_screen *screen;
static struct mydrv_host host;
static struct mydrv_shader_info info;
static struct mydrv_shader_key key;
static nir_builder builder, *const b = &builder;
static char *text;

#define give_fault(name) BITSET_SET(host.faults, MYDRV_FAULT_##name)

static void
start(gl_shader_stage stage)
{
   host = (struct mydrv_host){.caps = mydrv_screen(screen)->compiler.host->caps};
   key = (struct mydrv_shader_key){0};
   builder = nir_builder_init_simple_shader(stage, &mydrv_screen(screen)->compiler.options, "test");
}

static int
finish(void **state)
{
   ralloc_free(b->shader);
   free(text);
   b->shader = NULL;
   text = NULL;
   return 0;
}

/* How often `wanted` is in the text that the shader gives now. */
static unsigned
count(const char *wanted)
{
   struct mydrv_compiler compiler;
   mydrv_compiler_init(&compiler, screen, &host);
   nir_shader *nir = nir_shader_clone(NULL, b->shader);
   nir_shader_gather_info(nir, nir_shader_get_entrypoint(nir));
   info = (struct mydrv_shader_info){.stage = nir->info.stage};
   assert_null(mydrv_prepare_nir(&host, &info, nir));

   free(text);
   text = mydrv_compile_nir(&compiler, &info, nir, &key).text;
   assert_non_null(text);
   unsigned found = 0;
   for (const char *at = text; (at = strstr(at, wanted)); at++)
      found++;
   return found;
}

static void
expect(const char *wanted, bool present)
{
   if (!count(wanted) == present)
      fail_msg("\"%s\" should%s be in:\n%s", wanted, present ? "" : " not", text);
}

#define adds(wanted, change)    (expect(wanted, false), (change), expect(wanted, true))
#define removes(wanted, change) (expect(wanted, true), (change), expect(wanted, false))

static nir_variable *
declare(nir_variable_mode mode, int location, const struct glsl_type *type)
{
   nir_variable *variable = nir_variable_create(b->shader, mode, type, NULL);
   variable->data.location = location;
   variable->data.driver_location =
      mode == nir_var_shader_in ? b->shader->num_inputs++ : b->shader->num_outputs++;
   return variable;
}

static nir_def *
input(int location)
{
   return nir_load_var(b, declare(nir_var_shader_in, location, glsl_vec4_type()));
}

static nir_def *
attribute(void)
{
   return input(VERT_ATTRIB_GENERIC0 + (int)b->shader->num_inputs);
}

static nir_def *
number(void)
{
   return nir_channel(b, attribute(), 0);
}

static void
output(int location, nir_def *value)
{
   nir_store_var(b, declare(nir_var_shader_out, location, glsl_vec4_type()),
                 nir_pad_vector_imm_int(b, value, 0, 4), 0xf);
}

static void
keep(nir_def *value)
{
   output(VARYING_SLOT_VAR0 + (int)b->shader->num_outputs, value);
}

static nir_def *
uniform(unsigned block, unsigned vectors)
{
   const struct glsl_type *type = glsl_array_type(glsl_vec4_type(), vectors, MYDRV_VECTOR_BYTES);
   const struct glsl_struct_field field = {.type = type, .name = "vectors"};
   nir_variable *variable = nir_variable_create(b->shader, nir_var_mem_ubo, type, NULL);
   variable->data.driver_location = block;
   variable->interface_type =
      glsl_interface_type(&field, 1, GLSL_INTERFACE_PACKING_STD430, false, "block");
   b->shader->info.num_ubos = block + 1;
   b->shader->info.first_ubo_is_default_ubo = true;
   b->shader->num_uniforms = block ? 0 : vectors;
   return nir_load_ubo(b, 4, 32, nir_imm_int(b, (int)block), nir_imm_int(b, 0), .align_mul = 16,
                       .range = 16);
}

static void
store(nir_def *block)
{
   b->shader->info.num_ssbos = 2;
   nir_store_ssbo(b, number(), block, nir_imm_int(b, 0), .align_mul = 4);
}

/* Copies a texel of image 0. */
static void
copy_texel(enum glsl_sampler_dim dim, enum pipe_format format)
{
   const struct glsl_type *type = glsl_image_type(dim, false, GLSL_TYPE_FLOAT);
   nir_variable_create(b->shader, nir_var_image, type, NULL)->data.image.format = format;
   nir_def *zero = nir_imm_int(b, 0);
   nir_def *texel = nir_image_load(b, 4, 32, zero, attribute(), zero, zero, .image_dim = dim,
                                   .format = format, .dest_type = nir_type_float32);
   nir_image_store(b, zero, attribute(), zero, texel, zero, .image_dim = dim, .format = format,
                   .src_type = nir_type_float32);
}

/* From an array of three samplers. */
static nir_def *
sample(nir_def *at, nir_def *index)
{
   const struct glsl_type *type =
      glsl_sampler_type(GLSL_SAMPLER_DIM_2D, false, false, GLSL_TYPE_FLOAT);
   nir_variable_create(b->shader, nir_var_uniform, glsl_array_type(type, 3, 0), NULL);
   nir_tex_instr *tex = nir_tex_instr_create(b->shader, 1);
   tex->sampler_dim = GLSL_SAMPLER_DIM_2D;
   tex->coord_components = 2;
   tex->dest_type = nir_type_float32;
   tex->src[0] = nir_tex_src_for_ssa(nir_tex_src_coord, nir_trim_vector(b, at, 2));
   nir_def_init(&tex->instr, &tex->def, 4, 32);
   nir_builder_instr_insert(b, &tex->instr);
   if (index) {
      nir_tex_instr_add_src(tex, nir_tex_src_texture_offset, index);
      nir_tex_instr_add_src(tex, nir_tex_src_sampler_offset, index);
   }
   return &tex->def;
}

static void
draw_parameters_come_from_the_host_a_block_or_a_table(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(nir_load_draw_id(b));
   expect("CONST[1][0]", true);
   removes("CONST[1]", key.params = ((struct mydrv_params_key){true, .table_element = 3}));
   expect("IN[3]", true);

   key.params = (struct mydrv_params_key){0};
   adds("DRAWID", host.caps.capability_bits_v2 |= VIRGL_CAP_V2_DRAW_PARAMETERS);
   adds("IMAX", give_fault(BARE_DRAW_PARAMETERS));
}

static void
an_attribute_may_be_pulled(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(nir_iadd(b, attribute(), nir_load_draw_id(b)));
   key.params = (struct mydrv_params_key){true, .table_element = 1};
   key.params.pulled[0] = (struct mydrv_pulled_attribute){0, PIPE_FORMAT_R32_FLOAT, 4, 0, 1};
   adds("LOAD", key.params.pulled_count = 1);
   expect("INSTANCEID", true);
}

static void
an_attribute_may_be_converted(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(attribute());
   adds("U2F", key.conversion.converted = 1);
   adds("I2F", key.conversion.is_signed = 1);
}

static void
a_uniform_may_come_from_a_table(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(uniform(0, 2));
   key.table.first_element = 2;
   adds("IN[2]", key.table.own.count = 1);
}

static void
a_fragment_shaders_column_is_a_flat_varying(void **state)
{
   start(MESA_SHADER_FRAGMENT);
   keep(uniform(0, 2));
   key.table.first_varying = VARYING_SLOT_VAR9;
   adds("CONSTANT", key.table.own.count = 1);
}

static void
too_many_uniforms_move_to_blocks(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(uniform(0, 64));
   adds("CONST[1][0]", host.caps.max_const_buffer_size[VIRGL_SHADER_VERTEX] = 512);
   assert_int_equal(info.window_slots, 1 << 1);
}

static void
a_block_past_the_last_is_storage(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(uniform(3, 1));
   adds("LOAD", host.caps.v1.max_uniform_blocks = 3);
   assert_int_equal(info.ubos_as_ssbos, 1);
}

static void
a_lone_invocation_votes_for_itself(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(nir_b2f32(b, nir_vote_any(b, 1, nir_fgt_imm(b, number(), 0))));
   adds("VOTE_ANY", host.caps.capability_bits_v2 |= VIRGL_CAP_V2_GROUP_VOTE);
   adds("F2I", give_fault(VOTE_AS_FLOAT));
}

static void
halves_are_unpacked_with_integers(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(nir_unpack_half_2x16(b, number()));
   expect("UP2H", false);
   expect("SHL", true);
}

static void
a_signed_minimum_becomes_a_loop(void **state)
{
   start(MESA_SHADER_VERTEX);
   b->shader->info.num_ssbos = 1;
   nir_def *zero = nir_imm_int(b, 0);
   nir_ssbo_atomic(b, 32, zero, zero, number(), .atomic_op = nir_atomic_op_imin);
   nir_ssbo_atomic(b, 32, zero, zero, number(), .atomic_op = nir_atomic_op_umin);
   removes("ATOMIMIN", give_fault(SIGNED_ATOMICS));
   expect("ATOMCAS", true);
}

static void
a_chosen_block_becomes_branches(void **state)
{
   start(MESA_SHADER_VERTEX);
   store(number());
   removes("BUFFER[ADDR", give_fault(CHOSEN_MEMORY));
   assert_int_equal(count("STORE"), 2);
}

static void
a_write_may_be_logged(void **state)
{
   start(MESA_SHADER_VERTEX);
   store(nir_imm_int(b, 0));
   adds("STORE BUFFER[2]", key.logs.count = 1);
}

static void
slots_follow_earlier_stages(void **state)
{
   start(MESA_SHADER_VERTEX);
   store(nir_imm_int(b, 1));
   key.first.buffer = 4;
   adds("STORE BUFFER[5]", host.wa.offset_slots = true);
}

static void
an_image_is_read_through_its_alias(void **state)
{
   start(MESA_SHADER_VERTEX);
   copy_texel(GLSL_SAMPLER_DIM_2D, PIPE_FORMAT_R8G8B8A8_UNORM);
   adds("IMAGE[1]", give_fault(ONE_WAY_IMAGES));
   assert_int_equal(mydrv_image_source(&info, 1), 0);
}

static void
a_packed_buffer_image_is_raw(void **state)
{
   start(MESA_SHADER_VERTEX);
   copy_texel(GLSL_SAMPLER_DIM_BUF, PIPE_FORMAT_R10G10B10A2_UNORM);
   removes("R10G10B10A2", give_fault(PACKED_BUFFER_IMAGES));
   assert_int_equal(info.raw_images, 1);
}

static void
a_store_to_a_row_gets_a_second_coordinate(void **state)
{
   start(MESA_SHADER_VERTEX);
   copy_texel(GLSL_SAMPLER_DIM_1D, PIPE_FORMAT_R32_FLOAT);
   adds("IMM[0]", give_fault(FLAT_1D_IMAGE_STORES));
}

static void
a_texel_may_be_swizzled(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(sample(attribute(), NULL));
   adds("].xxxx", key.buffer_swizzles[0] = mydrv_buffer_swizzle(PIPE_FORMAT_I16_UNORM));
}

static void
a_bias_goes_to_its_own_sampler(void **state)
{
   start(MESA_SHADER_FRAGMENT);
   output(FRAG_RESULT_DATA0, sample(input(VARYING_SLOT_VAR0), nir_channel(b, uniform(0, 1), 0)));
   key.biased_samplers = 1 << 1;
   assert_int_equal(count("TXB"), 1);
   assert_int_equal(count("TEX "), 2);
}

static void
sysvals_follow_the_shaders_own(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(uniform(0, 5));
   adds("CONST[5].wwww", key.output.sets_point_size = true);
   assert_int_equal(info.uniform_vectors, 5);

   /* Where they would not fit, the shader's own make way. */
   adds("CONST[0].wwww", host.caps.max_const_buffer_size[VIRGL_SHADER_VERTEX] =
                            4 * MYDRV_VECTOR_BYTES + offsetof(struct mydrv_sysvals, params));
   assert_int_equal(info.uniform_vectors, 0);
}

static void
a_coordinate_may_be_clamped(void **state)
{
   start(MESA_SHADER_FRAGMENT);
   output(FRAG_RESULT_DATA0, sample(input(VARYING_SLOT_VAR0), NULL));
   adds("_SAT", key.clamping_samplers[1] = 1);
}

static void
a_colour_is_broadcast(void **state)
{
   start(MESA_SHADER_FRAGMENT);
   output(FRAG_RESULT_COLOR, input(VARYING_SLOT_VAR0));
   nir_store_var(b, declare(nir_var_shader_out, FRAG_RESULT_DEPTH, glsl_float_type()),
                 nir_imm_float(b, 0), 1);
   adds("COLOR[1]", give_fault(COLOR_BROADCAST_COUNTS_OUTPUTS));
}

static void
a_fragment_shader_takes_over_rasterization(void **state)
{
   start(MESA_SHADER_FRAGMENT);
   output(FRAG_RESULT_DATA0, input(VARYING_SLOT_TEX0));
   adds("PCOORD", key.fragment.sprite_coords = 1);
   adds("ADD", key.fragment.flips_sprite = true);
   adds("KILL", key.fragment.clip_distances = 1);

   key.fragment = (struct mydrv_fragment_key){0};
   adds("KILL", key.fragment.tests_alpha = true);

   key.fragment = (struct mydrv_fragment_key){0};
   key.fragment.line_location = VARYING_SLOT_VAR1;
   adds("KILL", key.fragment.stipples = true);
   key.fragment.color_formats[0] = PIPE_FORMAT_R8G8B8A8_UNORM;
   adds("FBFETCH", key.fragment.logic_op = PIPE_LOGICOP_XOR + 1);
}

static void
a_vertex_gets_its_size_and_moves_its_distances(void **state)
{
   start(MESA_SHADER_VERTEX);
   output(VARYING_SLOT_CLIP_DIST0, attribute());
   adds("PSIZE", key.output.sets_point_size = true);
   host.caps.v1.bset.has_cull = false;
   removes("CLIPDIST", host.wa.lower_clip_distances = true);
}

static void
a_vertex_shader_gives_the_stages_after_it(void **state)
{
   start(MESA_SHADER_VERTEX);
   output(VARYING_SLOT_POS, attribute());
   adds("TCS_VERTICES_OUT 5", key.patch_vertices = 5);

   key = (struct mydrv_shader_key){
      .primitive = {MESA_PRIM_TRIANGLES, .mode = PIPE_POLYGON_MODE_LINE, .faces = PIPE_FACE_FRONT}};
   expect("GS_OUTPUT_PRIMITIVE LINE_STRIP", true);
   assert_int_equal(count("EMIT"), 6);
}

static void
a_control_shader_reads_a_copy_of_its_position(void **state)
{
   start(MESA_SHADER_TESS_CTRL);
   b->shader->info.tess.tcs_vertices_out = 2;
   nir_variable *positions =
      declare(nir_var_shader_out, VARYING_SLOT_POS, glsl_array_type(glsl_vec4_type(), 2, 0));
   nir_store_array_var(b, positions, nir_load_invocation_id(b),
                       nir_load_array_var_imm(b, positions, 1), 0xf);
   adds("GENERIC", give_fault(UNREAD_BUILT_IN_OUTPUTS));
}

static void
a_masked_result_goes_through_a_temporary(void **state)
{
   start(MESA_SHADER_VERTEX);
   keep(nir_vector_insert_imm(b, attribute(), nir_bit_count(b, number()), 2));
   removes("POPC OUT[0].z", give_fault(IGNORED_WRITE_MASKS));
}

static int
open_screen(void **state)
{
   recorder_init(&recorder);
   screen = mydrv_screen_create(&recorder.base, NULL);
   glsl_type_singleton_init_or_ref();
   return !screen;
}

static int
close_screen(void **state)
{
   glsl_type_singleton_decref();
   screen->destroy(screen);
   recorder_finish(&recorder);
   return 0;
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test_teardown(draw_parameters_come_from_the_host_a_block_or_a_table, finish),
      cmocka_unit_test_teardown(an_attribute_may_be_pulled, finish),
      cmocka_unit_test_teardown(an_attribute_may_be_converted, finish),
      cmocka_unit_test_teardown(a_uniform_may_come_from_a_table, finish),
      cmocka_unit_test_teardown(a_fragment_shaders_column_is_a_flat_varying, finish),
      cmocka_unit_test_teardown(too_many_uniforms_move_to_blocks, finish),
      cmocka_unit_test_teardown(a_block_past_the_last_is_storage, finish),
      cmocka_unit_test_teardown(a_lone_invocation_votes_for_itself, finish),
      cmocka_unit_test_teardown(halves_are_unpacked_with_integers, finish),
      cmocka_unit_test_teardown(a_signed_minimum_becomes_a_loop, finish),
      cmocka_unit_test_teardown(a_chosen_block_becomes_branches, finish),
      cmocka_unit_test_teardown(a_write_may_be_logged, finish),
      cmocka_unit_test_teardown(slots_follow_earlier_stages, finish),
      cmocka_unit_test_teardown(an_image_is_read_through_its_alias, finish),
      cmocka_unit_test_teardown(a_packed_buffer_image_is_raw, finish),
      cmocka_unit_test_teardown(a_store_to_a_row_gets_a_second_coordinate, finish),
      cmocka_unit_test_teardown(a_texel_may_be_swizzled, finish),
      cmocka_unit_test_teardown(a_bias_goes_to_its_own_sampler, finish),
      cmocka_unit_test_teardown(sysvals_follow_the_shaders_own, finish),
      cmocka_unit_test_teardown(a_coordinate_may_be_clamped, finish),
      cmocka_unit_test_teardown(a_colour_is_broadcast, finish),
      cmocka_unit_test_teardown(a_fragment_shader_takes_over_rasterization, finish),
      cmocka_unit_test_teardown(a_vertex_gets_its_size_and_moves_its_distances, finish),
      cmocka_unit_test_teardown(a_vertex_shader_gives_the_stages_after_it, finish),
      cmocka_unit_test_teardown(a_control_shader_reads_a_copy_of_its_position, finish),
      cmocka_unit_test_teardown(a_masked_result_goes_through_a_temporary, finish),
   };
   return cmocka_run_group_tests(tests, open_screen, close_screen);
}
