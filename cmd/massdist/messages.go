package main

import (
	"errors"
	"fmt"

	"github.com/massdist/massdist/cmd/internal/printable"
	"github.com/massdist/massdist/notice"
)

// flagFor gives the flag that stands for each setting of the Go API.
var flagFor = map[string]string{
	"Options.Array":          "--array",
	"Options.As":             "--as",
	"Options.Blur":           "--blur",
	"Options.Reach":          "--reach",
	"Options.Columns":        "--columns",
	"Options.Decimal":        "--decimal",
	"Options.Encoding":       "--encoding",
	"Options.Header":         "--header",
	"Options.Invert":         "--invert",
	"Options.Labels":         "--labels-a or --labels-b",
	"Options.Level":          "--level",
	"Options.MaxBytes":       "--max-memory",
	"Options.NoData":         "--nodata",
	"Options.Normalize":      "--normalize",
	"Options.Permutations":   "--permutations",
	"Options.Raw":            "--raw",
	"Options.SharedColumns":  "--shared-columns",
	"Options.SkipEmpty":      "--skip-empty",
	"Options.Where":          "--where",
	"Options.Rescale":        "--rescale",
	"Options.Separator":      "--separator",
	"Options.SkipIncomplete": "--skip-incomplete",
	"Options.Weight":         "--weight",
	"Problem.Blur":           "--blur",
	"Problem.Debias":         "--debias",
	"Problem.Eta":            "--eta",
	"Problem.Eta1":           "--eta1",
	"Problem.Eta2":           "--eta2",
	"Problem.Lambda":         "--lambda",
	"Problem.Mass":           "--mass",
	"Problem.Partial":        "--partial",
	"Problem.R":              "--r",
	"Problem.Reach":          "--reach",
	"Problem.Shares":         "--shares",
	"Settings.MaxExact":      "--max-exact",
	"Settings.MaxIter":       "--max-iter",
	"Settings.MaxMemory":     "--max-memory",
	"Settings.MaxPairs":      "--max-pairs",
	"Settings.Method":        "--method",
	"Settings.Slices":        "--slices",
	"Settings.Threads":       "--threads",
	"Settings.Tol":           "--tol",
	"Settings.Unbiased":      "--unbiased",
	"Plan.Entries":           "--plan-threshold",
	"Test.Permutations":      "--permutations",
	"Test.Unbiased":          "--unbiased",
	"change.Compare":         "massdist change",
	"drift.NewReference":     "massdist drift",
	"drift.OwnUnits":         "--rescale standard",
}

// asFlag words a setting for the command's user.
func asFlag(s notice.Setting) string {
	flag, known := flagFor[s.Name]
	switch {
	case !known:
		return s.String()
	case s.EachFile:
		return flag + "-a and " + flag + "-b"
	case s.Value != nil && s.Value != "":
		return fmt.Sprint(flag, " ", s.Value)
	}
	return flag
}

// withFlags returns the text of an error or a warning, with flags for the settings that it names.
func withFlags(err error) string { return notice.Word(err, asFlag) }

// hasCode reports whether an error is, or wraps, a notice with this code.
func hasCode(err error, code string) bool {
	n, ok := errors.AsType[*notice.Notice](err)
	return ok && n.Code == code
}

// warn says at once, and again in the JSON, why the answer may not be what was meant.
func (t *task) warn(warnings ...*notice.Notice) {
	for _, warning := range warnings {
		if text := t.Warn(warning); text != "" {
			t.tell("warning: " + text)
		}
	}
}

// tell writes a line to standard error, clear of the line of progress.
func (t *task) tell(message string) {
	t.progress.aside(func() { fmt.Fprintln(t.stderr, "massdist:", printable.String(message)) })
}
