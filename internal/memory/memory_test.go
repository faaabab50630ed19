package memory

import (
	"errors"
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
		"machine":   {files{"proc/self/limits": "Max data size  unlimited  unlimited  bytes\n"}, 16 << 30},
		"no limit":  {files{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, 16 << 30},
		"ancestor":  {files{"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "9000\n", "sys/fs/cgroup/a/memory.max": "5000\n"}, 5000},
		"cgroup v1": {files{"proc/self/cgroup": "5:cpu:/\n4:memory:/a\n", "sys/fs/cgroup/memory/a/memory.limit_in_bytes": "7000\n"}, 7000},
		"data size": {files{"proc/self/limits": "Max data size  6000  unlimited  bytes\n"}, 3000},
		"addresses": {files{"proc/self/limits": "Max address space  5000  5000  bytes\n", "proc/self/status": "VmSize:\t 2 kB\n"}, (5000 - 2048) / 2},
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
