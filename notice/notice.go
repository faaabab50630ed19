// Package notice makes values of warnings and errors.
//
// A [Notice] has a code that a program can test, and names the settings that
// cure it. Its text calls those by their names in Go. A front end that knows
// them by other names, such as flags, gets its own wording from [Word].
package notice

import (
	"fmt"
	"strings"
)

// Setting is something that a caller can set.
type Setting struct {
	Name     string // in Go, such as "Settings.Tol" or "Options.Weight"
	Value    any    // that is advised, or nil
	EachFile bool   // whether the two files need different values
}

// To returns the setting with a value that is advised.
func (s Setting) To(value any) Setting {
	s.Value = value
	return s
}

// String words the setting for a Go programmer.
func (s Setting) String() string {
	switch {
	case s.EachFile:
		return s.Name + " of each file"
	case s.Value != nil:
		return fmt.Sprintf("%s = %#v", s.Name, s.Value)
	}
	return s.Name
}

// Notice is a warning or an error. It never changes.
type Notice struct {
	Code string // such as "outliers". The manual lists them all.

	format string
	args   []any
}

// New formats as [fmt.Errorf] does. Each [Setting] among the arguments, for the verb %v, is one of the cures.
func New(code, format string, args ...any) *Notice {
	return &Notice{Code: code, format: format, args: args}
}

// Error returns the text, with the settings' names in Go.
func (n *Notice) Error() string { return fmt.Errorf(n.format, n.args...).Error() }

// Unwrap returns the errors among the arguments.
func (n *Notice) Unwrap() (causes []error) {
	for _, arg := range n.args {
		if cause, ok := arg.(error); ok {
			causes = append(causes, cause)
		}
	}
	return causes
}

// Cures returns the settings that the text names, those of the notices within it too.
func (n *Notice) Cures() (cures []Setting) {
	for _, arg := range n.args {
		switch arg := arg.(type) {
		case Setting:
			cures = append(cures, arg)
		case error:
			for _, inner := range outermost(arg) {
				cures = append(cures, inner.Cures()...)
			}
		}
	}
	return cures
}

// Word returns the text of any error, with the settings of the notices that it wraps worded by name.
// A nil error has the empty text, and a nil name leaves the names in Go.
func Word(err error, name func(Setting) string) string {
	if err == nil {
		return ""
	}
	text := err.Error()
	if name == nil {
		return text
	}
	for _, n := range outermost(err) {
		text = strings.Replace(text, n.Error(), n.word(name), 1)
	}
	return text
}

func (n *Notice) word(name func(Setting) string) string {
	args := make([]any, len(n.args))
	for k, arg := range n.args {
		switch arg := arg.(type) {
		case Setting:
			args[k] = name(arg)
		case error:
			args[k] = worded(Word(arg, name))
		default:
			args[k] = arg
		}
	}
	return fmt.Errorf(n.format, args...).Error()
}

// worded is an error's new text, in a form that the verb %w takes.
type worded string

func (w worded) Error() string { return string(w) }

// outermost lists the notices that an error is or wraps, but not those within them.
func outermost(err error) (found []*Notice) {
	switch err := err.(type) { //nolint:errorlint // this is the walk that errors.As would make, for all matches
	case *Notice:
		return []*Notice{err}
	case interface{ Unwrap() error }:
		return outermost(err.Unwrap())
	case interface{ Unwrap() []error }:
		for _, cause := range err.Unwrap() {
			found = append(found, outermost(cause)...)
		}
	}
	return found
}

// Texts returns the text of each notice, or nil if there is none.
func Texts(notices []*Notice) (texts []string) {
	for _, n := range notices {
		texts = append(texts, n.Error())
	}
	return texts
}
