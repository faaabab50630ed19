// Package sets keeps track of which of some numbered things have been joined: a disjoint-set forest.
package sets

// Sets is a partition of the numbers from 0. Each points towards the least of its set.
type Sets []int32

// New returns n sets of one number each.
func New(n int) Sets {
	s := make(Sets, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}

func (s Sets) least(i int32) int32 {
	for s[i] != i {
		s[i] = s[s[i]] // halves the path
		i = s[i]
	}
	return i
}

// Join merges the sets of two numbers.
func (s Sets) Join(i, j int32) {
	a, b := s.least(i), s.least(j)
	s[max(a, b)] = min(a, b)
}

// Number returns each number's set, counted from 0 in the order of their least members, and how many there are.
func (s Sets) Number() (setOf []int32, count int) {
	setOf = make([]int32, len(s))
	for i, towards := range s {
		if int(towards) == i {
			setOf[i] = int32(count)
			count++
		} else {
			setOf[i] = setOf[towards]
		}
	}
	return setOf, count
}
