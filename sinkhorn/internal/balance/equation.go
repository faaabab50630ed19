package balance

import "math"

// equation is exp(logIn + t) − exp(logOut − t) + softness·t = need. Its left side rises with t.
type equation struct {
	logIn, logOut  float64
	need, softness float64
}

const (
	// leastShift is the least shift that is made, in nats. Newton's method is good for shorter ones, and more exact.
	leastShift = 0.5
	// closeEnough is the width, in nats, at which the search for a root ends.
	closeEnough = 0.2
)

// root returns the shift nearest to 0 at which the two sides are within a slack of each other, or else the nearer
// end of a range around 0. It returns 0 for one within leastShift, and where no shift can help.
func (e equation) root(slack, lo, hi float64) float64 {
	over, under := e, e
	over.need += slack
	under.need -= slack
	switch {
	case over.sign(-leastShift) > 0:
		e.need += slack / 2
	case under.sign(leastShift) < 0:
		e.need -= slack / 2
	default:
		return 0
	}
	t := e.hardRoot()
	if e.softness > 0 {
		t = e.softRoot(lo, hi)
	}
	t = min(max(t, lo), hi)
	if math.IsInf(t, 0) || math.Abs(t) <= leastShift {
		return 0
	}
	return t
}

// softRoot searches outwards from 0, since most groups are in place already.
func (e equation) softRoot(lo, hi float64) float64 {
	side := e.sign(0)
	near, far := 0.0, -side*leastShift
	for side != 0 && lo < far && far < hi {
		near, far = far, 8*far
		if e.sign(far) != side {
			return e.bisect(min(near, far), max(near, far))
		}
	}
	return far
}

// hardRoot solves the equation without softness, which is a quadratic in exp(t).
func (e equation) hardRoot() float64 {
	logNeed := math.Log(math.Abs(e.need))
	middle := (e.logIn + e.logOut) / 2
	if logNeed < middle+10 && !math.IsInf(middle, -1) { // both directions count
		return (e.logOut-e.logIn)/2 + math.Asinh(math.Copysign(math.Exp(logNeed-middle), e.need)/2)
	}
	switch {
	case e.need > 0:
		return logNeed - e.logIn
	case e.need < 0:
		return e.logOut - logNeed
	case e.logIn > e.logOut: // a link that has to vanish
		return math.Inf(-1)
	case e.logIn < e.logOut:
		return math.Inf(1)
	}
	return 0
}

func (e equation) bisect(lo, hi float64) float64 {
	for hi-lo > closeEnough && hi-lo > 0x1p-50*math.Abs(lo) {
		if middle := (lo + hi) / 2; e.sign(middle) > 0 {
			hi = middle
		} else {
			lo = middle
		}
	}
	return (lo + hi) / 2
}

// sign returns that of the left side less the right. The links may be far too small or too large for a double.
func (e equation) sign(t float64) float64 {
	var gains, losses Sum
	gains.AddLog(e.logIn + t)
	losses.AddLog(e.logOut - t)
	if rest := e.softness*t - e.need; rest > 0 {
		gains.AddLog(math.Log(rest))
	} else {
		losses.AddLog(math.Log(-rest))
	}
	gain, loss := gains.Log(), losses.Log()
	switch {
	case gain > loss:
		return 1
	case gain < loss:
		return -1
	}
	return 0
}

// Sum adds up numbers that are given by their logs. Its zero value is an empty sum.
type Sum struct {
	top    float64 // the log of the largest term
	scaled float64 // the sum over that term
}

// negligibleNats below the largest, a term changes a sum by less than a shift of closeEnough would.
const negligibleNats = 12

// AddLog adds exp(log).
func (s *Sum) AddLog(log float64) {
	switch {
	case math.IsInf(log, -1):
	case s.scaled == 0 || log > s.top+negligibleNats:
		s.scaled = 1
		s.top = log
	case log > s.top:
		s.scaled = 1 + s.scaled*math.Exp(s.top-log)
		s.top = log
	case log > s.top-negligibleNats:
		s.scaled += math.Exp(log - s.top)
	}
}

// Empty reports whether nothing but zeros has been added.
func (s *Sum) Empty() bool { return s.scaled == 0 }

// Log returns the log of the sum.
func (s *Sum) Log() float64 { return s.top + math.Log(s.scaled) }
