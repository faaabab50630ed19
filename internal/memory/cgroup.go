package memory

import (
	"io/fs"
	"iter"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// limitFile is a file of a control group that holds a limit, after a label.
type limitFile struct{ name, label string }

// hierarchy is one version of Linux's control groups.
type hierarchy struct {
	fileSystem, controller string // version 2 names no controller
	usualMount             string
	files                  []limitFile
}

var hierarchies = []hierarchy{
	// Past memory.high a process is not killed, but is throttled almost to a halt.
	{"cgroup2", "", "/sys/fs/cgroup", []limitFile{{"memory.max", ""}, {"memory.high", ""}}},
	// The hierarchical limit covers the ancestors that a container cannot see.
	{"cgroup", "memory", "/sys/fs/cgroup/memory", []limitFile{
		{"memory.limit_in_bytes", ""},
		{"memory.stat", "hierarchical_memory_limit"},
	}},
}

// groupLimit returns the least limit of the process's control groups and their ancestors, or MaxInt64.
func groupLimit(root fs.FS) int64 {
	least := int64(math.MaxInt64)
	for _, h := range hierarchies {
		group, found := h.group(root)
		if !found {
			continue
		}
		mount, below := h.mountOf(root, group)
		for ; ; below = path.Dir(below) {
			for _, f := range h.files {
				least = min(least, number(root, path.Join(mount, below, f.name)[1:], f.label))
			}
			if below == "/" {
				break
			}
		}
	}
	return least
}

// group returns the path of the process's group.
func (h hierarchy) group(root fs.FS) (string, bool) {
	for line := range lines(root, "proc/self/cgroup") {
		// The line is id:controllers:path, and the path may have colons of its own.
		fields := strings.SplitN(line, ":", 3)
		if len(fields) == 3 && h.isAmong(fields[1]) {
			return path.Clean("/" + fields[2]), true
		}
	}
	return "", false
}

// mountOf returns where the hierarchy is mounted, and the group's path from there.
// A container often has only its own part of the hierarchy mounted.
func (h hierarchy) mountOf(root fs.FS, group string) (mount, below string) {
	for line := range lines(root, "proc/self/mountinfo") {
		before, after, _ := strings.Cut(line, " - ")
		place, kind := strings.Fields(before), strings.Fields(after)
		if len(place) < 5 || len(kind) < 3 || !h.matches(kind[0], kind[2]) {
			continue
		}
		mountedGroup := strings.TrimSuffix(unescape(place[3]), "/")
		if rest, inside := strings.CutPrefix(group+"/", mountedGroup+"/"); inside {
			return path.Clean("/" + unescape(place[4])), path.Clean("/" + rest)
		}
	}
	return h.usualMount, group
}

// matches reports whether a mount of some file system, with some options, is this hierarchy.
func (h hierarchy) matches(fileSystem, options string) bool {
	if fileSystem != h.fileSystem {
		return false
	}
	return h.controller == "" || h.isAmong(options)
}

// isAmong reports whether the hierarchy's controller is in a list that is separated by commas.
func (h hierarchy) isAmong(list string) bool {
	return slices.Contains(strings.Split(list, ","), h.controller)
}

// unescape undoes the octal escapes of mountinfo, such as \040 for a space.
func unescape(field string) string {
	if plain, err := strconv.Unquote(`"` + field + `"`); err == nil {
		return plain
	}
	return field
}

// lines yields a file's lines without their ends. A missing file has none.
func lines(root fs.FS, file string) iter.Seq[string] {
	text, _ := fs.ReadFile(root, file)
	return strings.SplitSeq(string(text), "\n")
}
