package ask

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/notice"
)

// request hands out a question's options and arrays, each once. After the first fault it gives zero values,
// so that a reader need not check each.
type request struct {
	options map[string]json.RawMessage
	arrays  map[string]Array
	about   *Answer
	err     error
}

func newRequest(q Question) (*request, error) {
	r := &request{arrays: maps.Clone(q.Arrays), about: q.About}
	if strings.TrimSpace(q.Options) != "" {
		if err := json.Unmarshal([]byte(q.Options), &r.options); err != nil {
			return nil, job.BadSetting("the options are no JSON object: %w", err)
		}
	}
	maps.DeleteFunc(r.options, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
	return r, nil
}

// fail records an error, unless it is nil or another came first.
func (r *request) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *request) refuse(format string, args ...any) { r.fail(job.BadSetting(format, args...)) }

// check returns the first fault. What the reader has not taken is one too, since it would have no effect.
func (r *request) check() error {
	left := slices.Concat(slices.Sorted(maps.Keys(r.options)), slices.Sorted(maps.Keys(r.arrays)))
	if len(left) > 0 {
		r.refuse("%s does not apply here", left[0])
	}
	return r.err
}

// option decodes one, if it is given. Want says what it must be.
func option[T any](r *request, name, want string) (value T, given bool) {
	raw, given := r.options[name]
	delete(r.options, name)
	if given && json.Unmarshal(raw, &value) != nil {
		r.refuse("%s must be %s, not %.60s", name, want, raw)
		return *new(T), false
	}
	return value, given
}

// anyNumber is a number in JSON, or one of the texts that stand for those that JSON lacks.
type anyNumber float64

func (x *anyNumber) UnmarshalJSON(text []byte) error {
	number := string(text)
	if slices.Contains([]string{`"inf"`, `"-inf"`, `"nan"`}, number) {
		number = strings.Trim(number, `"`)
	}
	value, err := strconv.ParseFloat(number, 64)
	*x = anyNumber(value)
	return err
}

// number returns an option that passes a test, or 0 if it is not given.
func (r *request) number(name, want string, valid func(float64) bool) float64 {
	x, given := option[anyNumber](r, name, want)
	if given && !valid(float64(x)) {
		r.refuse("%s must be %s, not %g", name, want, x)
		return 0
	}
	return float64(x)
}

func (r *request) positiveOrInf(name string) float64 {
	return r.number(name, "a positive number, or inf", func(x float64) bool { return x > 0 })
}

func (r *request) positive(name string) float64 {
	return r.number(name, "a positive number", func(x float64) bool { return x > 0 && !math.IsInf(x, 1) })
}

func (r *request) share(name string) float64 {
	return r.number(name, "a number between 0 and 1", func(x float64) bool { return x > 0 && x < 1 })
}

// count takes 0 too, which means the default or none.
func (r *request) count(name string) int {
	isCount := func(x float64) bool { return x >= 0 && x < 1<<62 && x == math.Trunc(x) }
	return int(r.number(name, "a whole number that is not negative", isCount))
}

func (r *request) flag(name string) bool {
	set, _ := option[bool](r, name, "true or false")
	return set
}

// choice returns one of some words, the first by default.
func (r *request) choice(name string, allowed ...string) string {
	want := "one of " + strings.Join(allowed, ", ")
	word, given := option[string](r, name, want)
	if slices.Contains(allowed, strings.ToLower(word)) {
		return strings.ToLower(word)
	}
	if given {
		r.refuse("%s must be %s, not %q", name, want, word)
	}
	return allowed[0]
}

// seed is 1 by default, as the command's is.
func (r *request) seed() uint64 {
	if seed, given := option[uint64](r, "seed", "a whole number that is not negative"); given {
		return seed
	}
	return 1
}

// resources returns the settings that every question takes.
func (r *request) resources() *massdist.Settings {
	return &massdist.Settings{Threads: r.count("threads"), MaxMemory: int64(r.count("max_memory"))}
}

// settings adds those for kernel sums, with a default for the tolerance.
func (r *request) settings(tol float64) *massdist.Settings {
	s := r.resources()
	s.Tol = cmp.Or(r.share("tol"), tol)
	s.Method = fastsum.Method(r.choice("method", job.Auto, job.NFFT, job.Direct))
	return s
}

// subjectOf returns what the earlier answer is about, which must be of some type.
func subjectOf[T any](r *request, want string) (subject T) {
	ok := false
	switch {
	case r.about == Missing:
		r.refuse("the result that this concerns has been freed, or belongs to another process")
	case r.about != nil && r.about.isFinished():
		subject, ok = r.about.subject.(T)
	}
	if !ok {
		r.refuse("this question must follow up a finished %s", want)
	}
	return subject
}

// otherNames has the settings whose options are not simply their fields' names in snake case.
var otherNames = map[string]string{
	"Options.Normalize":  "divide each side's by their sum",
	"Plan.Entries":       "threshold",
	"Problem.Balanced":   "reach=inf",
	"change.Compare":     "change",
	"drift.NewReference": "drift",
	"drift.OwnUnits":     `units="own"`,
}

// asOption words a setting for the library's caller: Settings.MaxIter is max_iter.
func asOption(s notice.Setting) string {
	if name, isOther := otherNames[s.Name]; isOther {
		return name
	}
	_, field, _ := strings.Cut(s.Name, ".")
	name := strings.ToLower(wordStart.ReplaceAllString(field, "${1}_$2"))
	if s.Value != nil && s.Value != "" {
		return fmt.Sprintf("%s=%#v", name, s.Value)
	}
	return name
}

var wordStart = regexp.MustCompile(`([a-z])([A-Z])`)
