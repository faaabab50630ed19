package memory

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func TestLimit(t *testing.T) {
	type files map[string]string
	for name, c := range map[string]struct {
		files files
		want  int64
	}{
		"machine":  {files{"proc/self/limits": "Max data size  unlimited  unlimited  bytes\n"}, 16 << 30},
		"no limit": {files{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, 16 << 30},
		"ancestor": {
			files{
				"proc/self/cgroup":             "0::/a/b\n",
				"sys/fs/cgroup/a/b/memory.max": "9000\n",
				"sys/fs/cgroup/a/memory.max":   "5000\n",
			},
			5000,
		},
		"cgroup v1": {
			files{
				"proc/self/cgroup": "5:cpu:/\n4:memory:/a\n",
				"sys/fs/cgroup/memory/a/memory.limit_in_bytes": "7000\n",
			},
			7000,
		},
		"colons": {
			files{
				"proc/self/cgroup": "0::/pods.slice:cri-containerd:1f\n",
				"sys/fs/cgroup/pods.slice:cri-containerd:1f/memory.max": "4000\n",
			},
			4000,
		},
		"throttle": {
			files{
				"proc/self/cgroup":            "0::/a\n",
				"sys/fs/cgroup/a/memory.max":  "9000\n",
				"sys/fs/cgroup/a/memory.high": "6000\n",
			},
			6000,
		},
		"v1, unseen ancestor": {files{
			"proc/self/cgroup":                           "4:cpu,memory:/docker/1f\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
			"sys/fs/cgroup/memory/memory.stat": "cache 1\nhierarchical_memory_limit 8000\n" +
				"hierarchical_memsw_limit 9000\n",
		}, 8000},
		"v1, another controller's path": {
			files{
				"proc/self/cgroup": "5:cpu:/a\n4:memory:/\n",
				"sys/fs/cgroup/memory/a/memory.limit_in_bytes": "7000\n",
			},
			16 << 30,
		},
		"part mounted elsewhere": {files{
			"proc/self/cgroup": "0::/a b/job\n",
			"proc/self/mountinfo": "7 1 0:2 /a /other rw - cgroup2 none rw\n" +
				"8 1 0:2 /a\\040b /mnt/groups rw shared:9 - cgroup2 none rw\n",
			"mnt/groups/job/memory.max": "3000\n",
		}, 3000},
		"data size": {files{"proc/self/limits": "Max data size  6000  unlimited  bytes\n"}, 3000},
		"addresses": {
			files{"proc/self/limits": "Max address space  5000  5000  bytes\n", "proc/self/status": "VmSize:\t 2 kB\n"},
			(5000 - 2048) / 2,
		},
	} {
		root := fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal:  16777216 kB\nMemFree: 1 kB\n")}}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := limit(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
	if got := limit(fstest.MapFS{}); got != 8<<30 {
		t.Errorf("without /proc: got %d", got)
	}
}

func TestCheck(t *testing.T) {
	if err := errors.Join(Check("a grid", 1024, 1024), Check("a grid", 1, 0)); err != nil {
		t.Error(err)
	}
	err := Check("a grid", 3<<29, 1024)
	if !errors.Is(err, ErrBudget) || !strings.Contains(err.Error(), "a grid needs 1.5 GiB, and the budget is 1 KiB") {
		t.Errorf("got %v", err)
	}
}

func TestThePrintedNeedIsEnough(t *testing.T) {
	units := map[string]float64{"B": 1, "KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30, "TiB": 1 << 40}
	for need := 2.0; need < 1e13; need *= 1.01 {
		var number float64
		var unit string
		_, err := fmt.Sscanf(Check("it", need, 1).Error(), "not enough memory: it needs %g %s", &number, &unit)
		if got := number * units[strings.TrimSuffix(unit, ",")]; err != nil || got < need || got > 1.26*need+1 {
			t.Fatalf("a need of %g is printed as %g %s: %v", need, number, unit, err)
		}
	}
}

func TestThreadsLeaveRoomForTheirStacks(t *testing.T) {
	for limits, want := range map[string]int{
		"Max address space  2147483648  unlimited":                          16,
		"Max address space  2147483648  unlimited\nMax stack size 67108864": 2,
		"Max address space  1073741825  unlimited":                          1,
		"Max data size  268435456  unlimited":                               4,
		"Max address space  unlimited  unlimited":                           math.MaxInt32,
	} {
		root := fstest.MapFS{
			"proc/self/limits": {Data: []byte(limits)},
			"proc/self/status": {Data: []byte("VmSize: 1048576 kB")},
		}
		if got := maxThreads(root); got != want {
			t.Errorf("%q: %d threads, want %d", limits, got, want)
		}
	}
}

func TestMakeGivesZerosOfAnySize(t *testing.T) {
	for _, n := range []int{0, 1, hugePage/8 + 1} {
		if x := Floats(n); len(x) != n || slices.ContainsFunc(x, func(v float64) bool { return v != 0 }) {
			t.Errorf("%d floats came as %d, or not all zero", n, len(x))
		}
	}
}
