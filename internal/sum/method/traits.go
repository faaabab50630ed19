package method

// Traits tell how a method's log-sums differ from those of a loop over all pairs, whose traits are the zero value.
// A solver goes by these, and never by a method's name.
type Traits struct {
	// Floor is the least error that a row is held to, however fine the call's tolerance.
	// It is 0 for a method that holds the tolerance in every row that it serves.
	Floor float64
	// AbsoluteMeans says that the error of a row's mean cost goes with 1/λ, which may be far more than that cost.
	AbsoluteMeans bool
	// Planned says that calls follow a plan that is made for one tolerance.
	// They are then cheap however many pairs matter, but each new tolerance costs a new plan.
	Planned bool
	// CheapTol, unless 0, is the tolerance down to which calls take about the same time. Finer ones take far more.
	CheapTol float64
}

// Join returns the traits of a sum in which two methods took part.
func (t Traits) Join(other Traits) Traits {
	return Traits{
		Floor:         max(t.Floor, other.Floor),
		AbsoluteMeans: t.AbsoluteMeans || other.AbsoluteMeans,
		Planned:       t.Planned || other.Planned,
		CheapTol:      max(t.CheapTol, other.CheapTol),
	}
}

// WithTraits is a Method of the log form whose traits are not the zero value.
type WithTraits interface {
	Method
	Traits() Traits
}

// TraitsOf returns the traits of any method.
func TraitsOf(m Method) Traits {
	if m, ok := m.(WithTraits); ok {
		return m.Traits()
	}
	return Traits{}
}
