/* SPDX-License-Identifier: MIT */

/* Reads packets back, by the tables that gen_packets.py derives from the same
 * description as the packers. Any words are safe to decode.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "virtio/protocol/protocol.h"

enum mydrv_field_kind {
   MYDRV_FIELD_UINT,
   MYDRV_FIELD_INT,
   MYDRV_FIELD_HEX,
   MYDRV_FIELD_FLOAT,
   MYDRV_FIELD_FORMAT,
};

struct mydrv_field {
   const char *name;
   enum mydrv_field_kind kind;
   uint8_t word, shift, bits;
};

struct mydrv_layout {
   unsigned word_count;
   unsigned field_count;
   const struct mydrv_field *fields;
};

struct mydrv_packet_type {
   const char *name;
   uint8_t command, object;
   const struct mydrv_layout *layout;
   const struct mydrv_layout *payload;
   bool payload_is_text;
};

/* Ends with an entry that has no name. */
extern const struct mydrv_packet_type mydrv_packet_types[];

struct mydrv_packet {
   const struct mydrv_packet_type *type; /* NULL if the header or the length fits none */
   const uint32_t *body;
   uint32_t length;
};

/* Steps `*cursor` over one packet. Returns false if no whole packet is left. */
bool mydrv_decode_next(const uint32_t **cursor, const uint32_t *end, struct mydrv_packet *packet);

uint32_t mydrv_field_value(const struct mydrv_field *field, const uint32_t *body);

/* Without `with_data`, it leaves out all that may be an application's data: text, lists of plain
 * words, and fields that are shown as floats or in hexadecimal.
 */
void mydrv_print_packets(FILE *out, const uint32_t *words, uint32_t count, bool with_data);
