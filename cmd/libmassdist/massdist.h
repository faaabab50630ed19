// massdist as a C library: ask a question about some arrays, wait, and read the answer.
//
//     double x[] = {0, 1}, y[] = {0.5, 2};
//     massdist_array arrays[] = {{"x", x, 2, 1}, {"y", y, 2, 1}};
//     massdist_answer answer = massdist_ask("transport", "{\"blur\": 0.1}", arrays, 2, 0);
//     massdist_wait(answer, -1);
//     char text[4096];
//     massdist_json(answer, text, sizeof text);
//     massdist_free(answer);
//
// docs/c.md lists the questions, with their options and arrays. Any thread may call any function.
// No function works in a child that was forked after the library was loaded. They then fail, and never hang.
#ifndef MASSDIST_H
#define MASSDIST_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// massdist_answer stands for one until it is freed. 0 is no answer.
typedef uint64_t massdist_answer;

// massdist_array is rows × columns doubles, row by row.
typedef struct {
  const char *name;
  const double *numbers;
  int64_t rows, columns;
} massdist_array;

enum massdist_status {
  MASSDIST_DONE,
  MASSDIST_NOT_CONVERGED, // there is a result, but its error is above the tolerance
  MASSDIST_REFUSED,       // the input is bad, or the work does not fit in memory
  MASSDIST_FAILED,        // a fault in the library, an answer that is not there, or a forked child
  MASSDIST_WORKING,
};

// massdist_ask starts the work, and returns once it has copied the arrays. The options are a JSON object, or null.
// About is the earlier answer that the question follows up, or 0. Any fault shows in the answer.
massdist_answer massdist_ask(const char *question, const char *options, const massdist_array *arrays, int32_t count,
                             massdist_answer about);

// massdist_wait returns an enum massdist_status: at the end of the work, or after so many milliseconds if those are
// not negative.
int32_t massdist_wait(massdist_answer answer, int32_t milliseconds);

// massdist_json writes a finished answer as a JSON object in UTF-8. Like snprintf, it writes at most size bytes, ends
// them with a 0, and returns the length of the whole text. The keys are:
//
//   error    its code and its message, unless the status is MASSDIST_DONE
//   figures  what the command prints with --json
//   words    what it prints without
//   arrays   the shape of each array of results, by its name
int64_t massdist_json(massdist_answer answer, char *text, int64_t size);

// massdist_numbers copies an array of results, row by row, if it has at most so many numbers.
// It returns their count, or -1 if there is no such array.
int64_t massdist_numbers(massdist_answer answer, const char *name, double *numbers, int64_t room);

// massdist_free stops any work on the answer, without waiting for that, and frees it. Freeing it again does nothing.
void massdist_free(massdist_answer answer);

#ifdef __cplusplus
}
#endif

#endif
