/* SPDX-License-Identifier: MIT */
#include "virtio/submit/report.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "util/u_debug.h"
#include "virtio/protocol/decode.h"

#define WORDS_IN_A_ROW 10

struct kept_submission {
   struct list_head link;
   uint64_t serial;
   uint32_t word_count;
   uint32_t words[];
};

/* The file is opened now, since a sandbox may forbid that later. */
void
mydrv_report_init(struct mydrv_report *report)
{
   const char *path = __normal_user() ? debug_get_option("MYDRV_REPORT_FILE", NULL) : NULL;
   report->file = path ? fopen(path, "ae") : NULL;
   list_inithead(&report->submissions);
}

static void
forget_before(struct mydrv_report *report, uint64_t serial)
{
   list_for_each_entry_safe(struct kept_submission, kept, &report->submissions, link) {
      if (kept->serial >= serial)
         break;
      list_del(&kept->link);
      free(kept);
   }
}

void
mydrv_report_finish(struct mydrv_report *report)
{
   forget_before(report, UINT64_MAX);
   if (report->file)
      fclose(report->file);
}

void
mydrv_report_capabilities(struct mydrv_report *report, const struct mydrv_host *host)
{
   uint32_t words[sizeof(host->caps) / sizeof(uint32_t)];
   if (!report->file)
      return;

   memcpy(words, &host->caps, sizeof(words));
   fputs("capability set, as mydrv uses it:", report->file);
   for (unsigned i = 0; i < ARRAY_SIZE(words); i++)
      fprintf(report->file, "%s%x", i % WORDS_IN_A_ROW ? " " : "\n   ", words[i]);
   fputc('\n', report->file);
   fflush(report->file);
}

void
mydrv_report_submission(struct mydrv_report *report, uint64_t decoded, uint64_t serial,
                        const struct mydrv_submission *submission)
{
   const size_t size = submission->word_count * sizeof(uint32_t);
   struct kept_submission *kept = report->file ? malloc(sizeof(*kept) + size) : NULL;
   if (!kept)
      return;

   forget_before(report, decoded);
   kept->serial = serial;
   kept->word_count = submission->word_count;
   memcpy(kept->words, submission->words, size);
   list_addtail(&kept->link, &report->submissions);
}

void
mydrv_report_loss(struct mydrv_report *report, uint64_t decoded, const char *cause)
{
   if (!report->file)
      return;

   fprintf(report->file, "\nThe context was lost, because %s.\n", cause);
   forget_before(report, decoded);
   list_for_each_entry(struct kept_submission, kept, &report->submissions, link) {
      if (kept->serial > decoded + 1)
         break;
      fprintf(report->file, "submission %" PRIu64 ", which the host %s:\n", kept->serial,
              kept->serial > decoded ? "did not finish" : "finished");
      mydrv_print_packets(report->file, kept->words, kept->word_count, false);
   }
   fflush(report->file);
   forget_before(report, UINT64_MAX);
}
