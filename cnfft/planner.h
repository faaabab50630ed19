#ifndef MASSDIST_PLANNER_H
#define MASSDIST_PLANNER_H

#include <fftw3.h>

// Every plan of ours has these flags, so that it gives the same bits in any host.
// FFTW_ESTIMATE picks the same algorithm every time, unless there is wisdom. FFTW
// takes only wisdom that was found under the same constraints, so a constraint
// that costs us nothing, and that hosts seldom set, shuts theirs out.
#define PLANNER_FLAGS (FFTW_ESTIMATE | FFTW_CONSERVE_MEMORY)

// Between these two the planner is ours, and plans for one thread.
// massdist_planner_leave takes what massdist_planner_enter returned.
int massdist_planner_enter(void);
void massdist_planner_leave(int host_threads);

#endif
