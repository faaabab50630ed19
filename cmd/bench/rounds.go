package main

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/simd"
)

const (
	// usualRounds is how often each case is measured by default. All other cases run in between,
	// so a spell in which the machine is slow spoils only one of its measurements.
	usualRounds = 3

	// longCase is the time in seconds from which a case outlasts such spells, and is measured once.
	longCase = 30
)

// record is what the rounds so far have measured of one job.
type record struct {
	fastest outcome
	round   int // the latest in which the job ran
}

// print goes through the tables once in each round, and writes them in the last.
// What the jobs had to say, such as POT's warnings, goes to log after the last table.
func (b *bench) print(log io.Writer, tables ...func(*bench)) {
	out := b.out
	b.out = io.Discard
	for b.round = 1; b.round <= b.rounds; b.round++ {
		fmt.Fprintf(log, "bench: round %d of %d\n", b.round, b.rounds)
		if b.round == b.rounds {
			b.out = out
		}
		for _, table := range tables {
			table(b)
		}
	}
	for _, message := range b.messages {
		fmt.Fprintf(log, "\n%s\n", message) // without the empty line, Markdown would take it for a row
	}
}

// run returns the job's fastest outcome so far. Only the first call in a round measures,
// so all tables of a round show the same time. A failure is noted, and the tables go on.
func (b *bench) run(j job) outcome {
	j = j.canonical()
	earlier, known := b.records[j]
	if known && (earlier.round == b.round || !worthRepeating(j, earlier.fastest)) {
		return earlier.fastest
	}
	o, stderr, err := b.measure(j)
	b.note(j, stderr)
	switch {
	case err != nil:
		b.note(j, err.Error())
		b.failures++
		o = outcome{Missing: "failed"}
	case known && o.Missing == "":
		o = faster(earlier.fastest, o)
	}
	b.records[j] = record{o, b.round}
	return o
}

// canonical blanks the fields that only spell out a default, so that one case is one job in all tables.
func (j job) canonical() job {
	if j.Threads == runtime.GOMAXPROCS(0) {
		j.Threads = 0
	}
	if j.Level == simd.Level() {
		j.Level = ""
	}
	if j.Method == fastsum.Auto {
		j.Method = ""
	}
	return j
}

func worthRepeating(j job, o outcome) bool {
	timed := !j.Once && o.Missing == ""
	// A direct sum's time is scaled up from a few of its rows, which are quick.
	return timed && (o.Seconds < longCase || j.Task == "direct sum")
}

// faster returns the faster of two outcomes of a job, with the shorter of their planning times.
func faster(a, b outcome) outcome {
	setup := min(a.Setup, b.Setup)
	if b.Seconds < a.Seconds {
		a = b
	}
	a.Setup = setup
	return a
}

// note keeps a job's message for the end, once.
func (b *bench) note(j job, text string) {
	text = strings.TrimSpace(text)
	message := fmt.Sprintf("bench: %+v: %s", j, text)
	if text != "" && !slices.Contains(b.messages, message) {
		b.messages = append(b.messages, message)
	}
}
