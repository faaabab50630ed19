package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/massdist/massdist/cmd/internal/printable"
)

// progress keeps one line up to date on a terminal. It is nil, and silent, anywhere else.
type progress struct {
	terminal *os.File

	mu    sync.Mutex
	text  string
	stop  func()
	drawn bool
}

func newProgress(w io.Writer) *progress {
	f, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) {
		return nil
	}
	p := &progress{terminal: f}
	done := make(chan struct{})
	start := time.Now()
	var drawing sync.WaitGroup
	drawing.Go(func() {
		ticker := time.NewTicker(300 * time.Millisecond) // quick work shows nothing
		defer ticker.Stop()
		for {
			select {
			case <-done:
				p.aside(func() {})
				return
			case <-ticker.C:
				p.draw(time.Since(start))
			}
		}
	})
	p.stop = sync.OnceFunc(func() {
		close(done)
		drawing.Wait()
	})
	return p
}

func (p *progress) draw(elapsed time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	line := []rune(fmt.Sprintf("%4.1f s  %s", elapsed.Seconds(), printable.String(p.text)))
	if width, _, err := term.GetSize(int(p.terminal.Fd())); err == nil && width > 0 && len(line) >= width {
		line = line[:width-1] // a wrapped line could not be overwritten
	}
	fmt.Fprintf(p.terminal, "\r%s\x1b[K", string(line))
	p.drawn = true
}

func (p *progress) show(format string, args ...any) {
	if p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.text = fmt.Sprintf(format, args...)
	}
}

// aside calls write with the line out of its way.
func (p *progress) aside(write func()) {
	if p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.drawn {
			fmt.Fprint(p.terminal, "\r\x1b[K")
		}
		p.drawn = false
	}
	write()
}

// clear removes the line for good.
func (p *progress) clear() {
	if p != nil {
		p.stop()
	}
}
