package main

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/massdist/massdist/cmd/massdist/internal/printable"
)

// goName matches a name from the Go API in a package's message, with the value that is advised for it.
var goName = regexp.MustCompile(`\b(?:load\.)?((?:Options|Settings|Problem|sinkhorn)\.[A-Z]\w*)(?: = "([a-z0-9._-]*)")?`)

// flagFor gives the flag that stands for each such name.
var flagFor = map[string]string{
	"Options.Array":          "--array",
	"Options.As":             "--as",
	"Options.Columns":        "--columns",
	"Options.Decimal":        "--decimal",
	"Options.Encoding":       "--encoding",
	"Options.Header":         "--header",
	"Options.Invert":         "--invert",
	"Options.MaxBytes":       "--max-memory",
	"Options.NoData":         "--nodata",
	"Options.Normalize":      "--normalize",
	"Options.Rescale":        "--rescale",
	"Options.Separator":      "--separator",
	"Options.SkipIncomplete": "--skip-incomplete",
	"Options.Weight":         "--weight",
	"Problem.Blur":           "--blur",
	"Problem.Reach":          "--reach",
	"Problem.Eta1":           "--eta1",
	"Problem.Eta2":           "--eta2",
	"Problem.Lambda":         "--lambda",
	"Problem.R":              "--r",
	"Settings.MaxExact":      "--max-exact",
	"Settings.MaxIter":       "--max-iter",
	"Settings.MaxMemory":     "--max-memory",
	"Settings.MaxPairs":      "--max-pairs",
	"Settings.Method":        "--method",
	"Settings.Slices":        "--slices",
	"Settings.Threads":       "--threads",
	"Settings.Tol":           "--tol",
	"Settings.Unbiased":      "--unbiased",
	"sinkhorn.EtaFor":        "--reach",
	"sinkhorn.LambdaFor":     "--blur",
}

var eachFile = regexp.MustCompile(`(--columns|--weight|--array) of each file`)

// withFlags rewrites a package's message, which names Go's fields, for the command's user.
func withFlags(message string) string {
	message = goName.ReplaceAllStringFunc(message, func(match string) string {
		parts := goName.FindStringSubmatch(match)
		switch flag, value := flagFor[parts[1]], parts[2]; {
		case flag == "":
			return match
		case value == "":
			return flag
		default:
			return flag + " " + value
		}
	})
	return eachFile.ReplaceAllString(message, "$1-a and $1-b")
}

// warn says at once, and again in the JSON, why the answer may not be what was meant.
func (t *task) warn(warnings ...string) {
	for _, warning := range warnings {
		if warning = withFlags(warning); !slices.Contains(t.warnings, warning) {
			t.warnings = append(t.warnings, warning)
			t.tell("warning: " + warning)
		}
	}
}

// tell writes a line to standard error, clear of the line of progress.
func (t *task) tell(message string) {
	t.progress.aside(func() { fmt.Fprintln(t.stderr, "massdist:", printable.String(message)) })
}

// say adds a line to the words that lead the report.
func (t *task) say(format string, args ...any) {
	t.words = append(t.words, fmt.Sprintf(format, args...))
}
