package main

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/pflag"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/internal/job"
)

// blurShare is the blur that is advised, over the diagonal of the data's box.
const blurShare = 0.01

// withApproximation adds to the refusal of an exact problem the uot command that
// approximates its answer: the user's own, with a blur and some more words.
func (p *pair) withApproximation(err error, more ...string) error {
	if !errors.Is(err, massdist.ErrTooLarge) {
		return err
	}
	var words []string
	for _, path := range p.flags.Args() {
		words = append(words, quoted(path))
	}
	p.flags.Visit(func(f *pflag.Flag) {
		if f.Name != "lambda" {
			words = append(words, typed(f)...)
		}
	})
	_, diagonal, _ := job.Pair(p.a.Measure, p.b.Measure) // the solver has checked the pair
	words = append(words, more...)
	words = append(words, "--blur", fmt.Sprintf("%.2g", blurShare*diagonal))
	return fmt.Errorf("%w. This approximates the answer, and better with a smaller blur: massdist uot %s",
		err, strings.Join(words, " "))
}

// typed returns the words that give a flag its value.
func typed(f *pflag.Flag) []string {
	name := "--" + f.Name
	switch value := f.Value.(type) {
	case *conditions:
		var words []string
		for _, condition := range value.each() {
			words = append(words, name, quoted(condition))
		}
		return words
	case pflag.SliceValue:
		return []string{name, quoted(strings.Join(value.GetSlice(), ","))}
	}
	switch f.NoOptDefVal {
	case "":
		return []string{name, quoted(f.Value.String())}
	case f.Value.String():
		return []string{name}
	}
	return nil // a switch that is off
}

var plainWord = regexp.MustCompile(`^[\w./:,=+@%-]+$`)

// quoted writes a word as a shell reads it.
func quoted(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
