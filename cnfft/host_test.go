package cnfft

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// A test cannot call C, and FFTW's state is the process's, so each host is a process of its own.
func TestHostsUseOfFFTWChangesNothing(t *testing.T) {
	var alone string
	for _, linked := range []string{"shared", "static", "private"} { // how the host has FFTW's threaded library
		host := filepath.Join(t.TempDir(), "host")
		out, err := exec.Command("go", "build", "-buildvcs=false", "-tags", linked, "-o", host, "./testdata/host").CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		for _, use := range []string{"none", "wisdom", "threads", "concurrent", "careful"} {
			out, err := exec.Command(host, use).CombinedOutput()
			if alone == "" {
				alone = string(out)
			}
			ownLock := use == "careful" && linked != "shared" // the limit that the package's comment names
			if err != nil || string(out) != alone && !ownLock {
				t.Errorf("%s, %s: %v, with %.200s where it is %s alone", linked, use, err, out, alone)
			}
		}
	}
}

func TestPaths(t *testing.T) {
	nfft, fftw := Paths()
	for name, path := range map[string]string{"libnfft3": nfft, "libfftw3": fftw} {
		if _, err := os.Stat(path); err != nil || !strings.HasPrefix(filepath.Base(path), name) {
			t.Errorf("%s comes from %q: %v", name, path, err)
		}
	}
}

func TestOnlyAForgetfulProgramIsCollected(t *testing.T) {
	forced := func() uint32 {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return stats.NumForcedGC
	}
	for _, forgetful := range []bool{false, true} {
		ledger.Lock()
		ledger.forgetful = forgetful
		ledger.Unlock()
		before := forced()
		for range 3 {
			if err := reserve(collectEvery); err != nil {
				t.Fatal(err)
			}
			defer release(collectEvery, false)
		}
		if collected := forced() > before; collected != forgetful {
			t.Errorf("forgetful %v: collected %v", forgetful, collected)
		}
	}
}
