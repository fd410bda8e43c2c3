/* SPDX-License-Identifier: MIT */
#include "virtio/protocol/decode.h"

#include <ctype.h>

#include "util/format/u_format.h"
#include "util/u_math.h"

#define MAX_ELEMENTS_SHOWN 32

static bool
length_fits(const struct mydrv_packet_type *type, uint32_t length)
{
   if (length < type->layout->word_count)
      return false;

   const uint32_t payload_words = length - type->layout->word_count;
   if (type->payload)
      return payload_words % type->payload->word_count == 0;
   return type->payload_is_text || !payload_words;
}

bool
mydrv_decode_next(const uint32_t **cursor, const uint32_t *end, struct mydrv_packet *packet)
{
   if (*cursor == end || mydrv_packet_words(**cursor) > end - *cursor)
      return false;

   const uint32_t header = **cursor;
   *packet = (struct mydrv_packet){.body = *cursor + 1, .length = mydrv_packet_words(header) - 1};
   *cursor += mydrv_packet_words(header);

   for (const struct mydrv_packet_type *type = mydrv_packet_types; type->name; type++) {
      if (type->command == (header & 0xff) && type->object == ((header >> 8) & 0xff) &&
          length_fits(type, packet->length))
         packet->type = type;
   }
   return true;
}

uint32_t
mydrv_field_value(const struct mydrv_field *field, const uint32_t *body)
{
   return (body[field->word] >> field->shift) & BITFIELD_MASK(field->bits);
}

static void
print_fields(FILE *out, const struct mydrv_layout *layout, const uint32_t *body, bool with_data)
{
   for (unsigned i = 0; i < layout->field_count; i++) {
      const struct mydrv_field *field = &layout->fields[i];
      const uint32_t value = mydrv_field_value(field, body);
      if (!with_data && (field->kind == MYDRV_FIELD_HEX || field->kind == MYDRV_FIELD_FLOAT))
         continue;

      fprintf(out, " %s=", field->name);
      switch (field->kind) {
      case MYDRV_FIELD_UINT:
         fprintf(out, "%u", value);
         break;
      case MYDRV_FIELD_INT:
         fprintf(out, "%d", (int32_t)value);
         break;
      case MYDRV_FIELD_HEX:
         fprintf(out, "%#x", value);
         break;
      case MYDRV_FIELD_FLOAT:
         fprintf(out, "%g", uif(value));
         break;
      case MYDRV_FIELD_FORMAT:
         fputs(util_format_short_name(mydrv_format_from_host(value)), out);
         break;
      }
   }
}

static void
print_text(FILE *out, const uint32_t *words, uint32_t count)
{
   const unsigned char *text = (const unsigned char *)words;
   fputs("\n      ", out);
   for (size_t i = 0; i < count * sizeof(*words); i++) {
      if (text[i] == '\n')
         fputs("\n      ", out);
      else if (isprint(text[i]))
         fputc(text[i], out);
   }
}

static void
print_payload(FILE *out, const struct mydrv_packet *packet, bool with_data)
{
   const struct mydrv_packet_type *type = packet->type;
   const uint32_t *payload = packet->body + type->layout->word_count;
   const uint32_t words = packet->length - type->layout->word_count;

   if (!with_data && (type->payload_is_text ||
                      (type->payload && type->payload->fields[0].kind == MYDRV_FIELD_HEX))) {
      fprintf(out, " and %u words", words);
   } else if (type->payload_is_text) {
      print_text(out, payload, words);
   } else if (type->payload) {
      const uint32_t count = words / type->payload->word_count;
      for (size_t i = 0; i < MIN2(count, MAX_ELEMENTS_SHOWN); i++) {
         fputs(" {", out);
         print_fields(out, type->payload, payload + i * type->payload->word_count, with_data);
         fputs(" }", out);
      }
      if (count > MAX_ELEMENTS_SHOWN)
         fprintf(out, " and %u more", count - MAX_ELEMENTS_SHOWN);
   }
}

void
mydrv_print_packets(FILE *out, const uint32_t *words, uint32_t count, bool with_data)
{
   const uint32_t *const end = words + count;
   struct mydrv_packet packet;

   while (mydrv_decode_next(&words, end, &packet)) {
      if (packet.type) {
         fprintf(out, "   %s", packet.type->name);
         print_fields(out, packet.type->layout, packet.body, with_data);
         print_payload(out, &packet, with_data);
      } else {
         fprintf(out, "   unknown header=%#x", packet.body[-1]);
      }
      fputc('\n', out);
   }
   if (words != end)
      fprintf(out, "   truncated header=%#x\n", *words);
}
