/* SPDX-License-Identifier: MIT */

/* The generated packers against the protocol's header, and the decoder against both. */
#include "mydrv_packets.h"
#include "recorder.h"
#include "unit.h"

static void
indirect_draw_has_the_protocols_layout(void **state)
{
   uint32_t words[MYDRV_WORDS_draw_indirect];
   mydrv_pack_draw_indirect(words, &(struct mydrv_pkt_draw_indirect){.mode = 4,
                                                                     .records = 11,
                                                                     .offset = 12,
                                                                     .stride = 13,
                                                                     .draw_count = 14,
                                                                     .count_offset = 15,
                                                                     .count_buffer = 16});

   assert_int_equal(words[0], VIRGL_CMD0(VIRGL_CCMD_DRAW_VBO, 0, VIRGL_DRAW_VBO_SIZE_INDIRECT));
   assert_int_equal(words[VIRGL_DRAW_VBO_MODE], 4);
   assert_int_equal(words[VIRGL_DRAW_VBO_INDIRECT_HANDLE], 11);
   assert_int_equal(words[VIRGL_DRAW_VBO_INDIRECT_OFFSET], 12);
   assert_int_equal(words[VIRGL_DRAW_VBO_INDIRECT_STRIDE], 13);
   assert_int_equal(words[VIRGL_DRAW_VBO_INDIRECT_DRAW_COUNT], 14);
   assert_int_equal(words[VIRGL_DRAW_VBO_INDIRECT_DRAW_COUNT_OFFSET], 15);
   assert_int_equal(words[VIRGL_DRAW_VBO_INDIRECT_DRAW_COUNT_HANDLE], 16);
}

static void
bit_fields_survive_the_round_trip(void **state)
{
   uint32_t words[MYDRV_WORDS_create_rasterizer];
   const uint32_t *cursor = words;
   const uint32_t *end = mydrv_pack_create_rasterizer(
      words, &(struct mydrv_pkt_create_rasterizer){.cull_face = 2, .stipple_factor = 200});
   assert_int_equal(words[VIRGL_OBJ_RS_S0], VIRGL_OBJ_RS_S0_CULL_FACE(2));

   struct mydrv_packet packet;
   assert_true(mydrv_decode_next(&cursor, end, &packet));
   assert_string_equal(packet.type->name, "create_rasterizer");
   assert_int_equal(packet_field(&packet, "cull_face"), 2);
   assert_int_equal(packet_field(&packet, "stipple_factor"), 200);
   assert_int_equal(packet_field(&packet, "fill_front"), 0);
}

static void
a_cut_packet_is_not_decoded(void **state)
{
   uint32_t words[MYDRV_WORDS_draw];
   const uint32_t *cursor = words, *end = mydrv_pack_draw(words, &(struct mydrv_pkt_draw){0});
   struct mydrv_packet packet;
   assert_false(mydrv_decode_next(&cursor, end - 1, &packet));
}

static void
packets_print_by_name(void **state)
{
   uint32_t words[MYDRV_WORDS_draw];
   char text[512] = "";
   FILE *out = fmemopen(text, sizeof(text), "w");
   mydrv_pack_draw(words, &(struct mydrv_pkt_draw){.count = 36, .base_vertex = -5});
   mydrv_print_packets(out, words, ARRAY_SIZE(words), true);
   fclose(out);
   assert_non_null(strstr(text, "draw start=0 count=36"));
   assert_non_null(strstr(text, "base_vertex=-5"));
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test(indirect_draw_has_the_protocols_layout),
      cmocka_unit_test(bit_fields_survive_the_round_trip),
      cmocka_unit_test(a_cut_packet_is_not_decoded),
      cmocka_unit_test(packets_print_by_name),
   };
   return cmocka_run_group_tests(tests, NULL, NULL);
}
