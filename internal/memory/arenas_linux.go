package memory

/*
#include <malloc.h>
#include <stdlib.h>
#include <sys/resource.h>

// glibc reserves 64 MiB of address space for each thread that calls malloc, as every thread of a
// program with cgo does. Under `ulimit -v` a dozen threads then leave the heap no room, and Go's runtime
// cannot recover from that. So there, and only there, all threads share one arena.
// It has to be a constructor, because the runtime starts threads before any Go code runs.
__attribute__((constructor)) static void share_one_arena(void) {
#ifdef M_ARENA_MAX
	struct rlimit space;
	if (getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY && !getenv("MALLOC_ARENA_MAX")) {
		mallopt(M_ARENA_MAX, 1);
	}
#endif
}
*/
import "C"
