// Package ask answers the questions of the C library. Each is a name, options in JSON, and arrays of numbers.
// Like the command, it decides nothing about a result.
package ask

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/notice"
)

// Array is numbers in row-major order.
type Array struct {
	Numbers []float64
	Shape   []int
}

// Question is all that a caller gives. Its arrays need only last until [Start] returns.
type Question struct {
	Name, Options string
	Arrays        map[string]Array
	About         *Answer // may be nil
}

// Status is as in massdist.h.
type Status int

// The statuses.
const (
	Done Status = iota
	NotConverged
	Refused
	Failed
	Working
)

// Answer is work that goes on, or its result. Goroutines may share it.
type Answer struct {
	finished chan struct{} // closed once the fields below are set
	stop     context.CancelFunc

	status Status
	json   []byte
	reply
}

// reply is what the work on a question fills in.
type reply struct {
	answer.Page
	arrays  map[string]Array
	subject any    // what later questions may follow up
	release func() // unless nil, frees memory outside Go's heap
}

// reader takes a question's options and copies its arrays. It returns the work, which runs only if all were sound.
type reader func(*request) work

type work func(context.Context, *reply) error

var questions = map[string]reader{
	"transport": transport, "map": planMap, "apply": planApply, "entries": planEntries, "gradients": gradients,
	"mmd": mmd, "witness": witness, "kernel_sum": kernelSum, "divergence_loss": divergenceLoss, "mmd_loss": mmdLoss,
	"change": compareScans, "reference": reference, "drift": testBatches, "matrix": matrix, "barycenter": average,
}

// Missing stands for an answer that was never given, or has been freed.
var Missing = func() *Answer {
	a := newAnswer(func() {})
	a.finish(fault{errors.New("there is no such answer: it has been freed, or belongs to another process")})
	return a
}()

// fault is an error that no input explains.
type fault struct{ error }

func newAnswer(stop context.CancelFunc) *Answer {
	a := &Answer{finished: make(chan struct{}), stop: stop}
	a.Wording, a.Listing = asOption, "the result's figures"
	a.arrays = map[string]Array{}
	return a
}

// Start reads a question, and leaves its work to a goroutine.
func Start(q Question) *Answer {
	start := time.Now()
	ctx, stop := context.WithCancel(context.Background())
	a := newAnswer(stop)
	var do work
	err := guarded(func() (err error) {
		do, err = read(q)
		return err
	})
	if err != nil {
		a.finish(err)
		return a
	}
	go func() {
		err := guarded(func() error { return do(ctx, &a.reply) })
		a.Report.Add("seconds", time.Since(start).Seconds())
		a.finish(err)
	}()
	return a
}

// guarded turns a panic into an error, since it would end the caller's process.
func guarded(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fault{fmt.Errorf("a fault in massdist: %v\n%s", cause, debug.Stack())}
		}
	}()
	return f()
}

func read(q Question) (work, error) {
	known, found := questions[q.Name]
	if !found {
		return nil, fmt.Errorf("the question %q is none of %s", q.Name, strings.Join(slices.Sorted(maps.Keys(questions)), ", "))
	}
	r, err := newRequest(q)
	if err != nil {
		return nil, err
	}
	do := known(r)
	return do, r.check()
}

// finish puts the outcome into JSON, and lets callers see it.
func (a *Answer) finish(outcome error) {
	defer close(a.finished)
	var whole answer.Report
	a.status = statusOf(outcome)
	if a.status == Done || a.status == NotConverged {
		if err := guarded(func() error { return a.describe(&whole) }); err != nil {
			a.status, outcome, whole = Failed, err, nil
		}
	}
	if outcome != nil {
		var failure answer.Report
		cause, hasCode := errors.AsType[*notice.Notice](outcome)
		switch {
		case errors.Is(outcome, massdist.ErrMemory):
			failure.Add("code", "memory")
		case hasCode:
			failure.Add("code", cause.Code)
		default:
			failure.Add("code", nil)
		}
		failure.Add("message", a.Word(outcome))
		whole.Add("error", failure)
	}
	a.json, _ = json.Marshal(whole) // of texts, and of JSON that has been written once
}

func statusOf(outcome error) Status {
	_, isFault := errors.AsType[fault](outcome)
	switch {
	case outcome == nil:
		return Done
	case errors.Is(outcome, massdist.ErrNotConverged):
		return NotConverged
	case isFault:
		return Failed
	}
	return Refused
}

func (r *reply) describe(whole *answer.Report) error {
	var figures, words bytes.Buffer
	if err := errors.Join(r.WriteJSON(&figures), r.WriteText(&words)); err != nil {
		return err
	}
	shapes := map[string][]int{}
	for name, array := range r.arrays {
		shapes[name] = array.Shape
	}
	whole.Add("figures", json.RawMessage(figures.Bytes()))
	whole.Add("words", words.String())
	whole.Add("arrays", shapes)
	return nil
}

// give adds an array of results. Its first axis is as long as the others leave it.
func (r *reply) give(name string, numbers []float64, otherAxes ...int) {
	rows := len(numbers)
	for _, size := range otherAxes {
		rows /= max(size, 1)
	}
	r.arrays[name] = Array{numbers, append([]int{rows}, otherAxes...)}
}

func (r *reply) warn(warnings ...*notice.Notice) {
	for _, warning := range warnings {
		r.Warn(warning)
	}
}

// Wait returns the status at the end of the work, or after a time if that is not negative.
func (a *Answer) Wait(patience time.Duration) Status {
	var timeout <-chan time.Time
	if patience >= 0 {
		timeout = time.After(patience)
	}
	select {
	case <-a.finished:
	case <-timeout:
	}
	if !a.isFinished() {
		return Working
	}
	return a.status
}

func (a *Answer) isFinished() bool {
	select {
	case <-a.finished:
		return true
	default:
		return false
	}
}

// JSON returns the answer as massdist.h describes it, or an empty object while the work goes on.
func (a *Answer) JSON() []byte {
	if !a.isFinished() {
		return []byte("{}")
	}
	return a.json
}

// Array returns one of a finished answer's.
func (a *Answer) Array(name string) (array Array, found bool) {
	if a.isFinished() {
		array, found = a.arrays[name]
	}
	return array, found
}

// Free stops the work, and releases what it holds once it has stopped.
func (a *Answer) Free() {
	a.stop()
	go func() {
		<-a.finished
		if a.release != nil {
			_ = guarded(func() error { // nobody is left to hear of a fault
				a.release()
				return nil
			})
		}
	}()
}
