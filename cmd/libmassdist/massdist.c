// Go's threads do not survive a fork, so a call into Go would hang in the child. These wrappers stand before each.
#include "massdist.h"

#include <pthread.h>
#include <stdio.h>

// The functions that main.go exports.
extern massdist_answer goAsk(char *question, char *options, massdist_array *arrays, int32_t count, massdist_answer about);
extern int32_t goWait(massdist_answer answer, int32_t milliseconds);
extern int64_t goJSON(massdist_answer answer, char *text, int64_t size);
extern int64_t goNumbers(massdist_answer answer, char *name, double *numbers, int64_t room);
extern void goFree(massdist_answer answer);

static int forked;

static void note_fork(void) { forked = 1; }

__attribute__((constructor)) static void watch_for_forks(void) { pthread_atfork(NULL, NULL, note_fork); }

static const char forked_error[] =
    "{\"error\": {\"code\": \"forked\", \"message\": \"massdist cannot run in a process that was forked after it was "
    "loaded: start processes by spawn, as multiprocessing.get_context('spawn') does, or use threads\"}}";

massdist_answer massdist_ask(const char *question, const char *options, const massdist_array *arrays, int32_t count,
                             massdist_answer about) {
  return forked ? 0 : goAsk((char *)question, (char *)options, (massdist_array *)arrays, count, about);
}

int32_t massdist_wait(massdist_answer answer, int32_t milliseconds) {
  return forked ? MASSDIST_FAILED : goWait(answer, milliseconds);
}

int64_t massdist_json(massdist_answer answer, char *text, int64_t size) {
  if (!text || size < 0) size = 0;
  return forked ? snprintf(text, (size_t)size, "%s", forked_error) : goJSON(answer, text, size);
}

int64_t massdist_numbers(massdist_answer answer, const char *name, double *numbers, int64_t room) {
  return forked ? -1 : goNumbers(answer, (char *)name, numbers, numbers ? room : 0);
}

void massdist_free(massdist_answer answer) {
  if (!forked) goFree(answer);
}
