package dense

import (
	"context"
	"sync"

	"github.com/massdist/massdist/internal/sum/dense/tile"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/tree"
)

// store is what the operators with one [method.Shared] have in common.
type store struct {
	mutex sync.Mutex
	// The first sources that were packed, and in the log form their targets. They share a frame.
	first, second *tile.Cloud
	kept          kept // for the log form alone
}

// NewShared returns room for one cloud's packed points. Linear sums that have
// that cloud as their sources may share it, and may run at once.
func NewShared() *method.Shared { return &method.Shared{Dense: &store{}} }

// storeOf returns the store that a spec shares, or else a new one.
func storeOf(s *method.Spec) *store {
	if s.Shared == nil {
		return &store{}
	}
	if s.Shared.Dense == nil {
		s.Shared.Dense = &store{}
	}
	return s.Shared.Dense.(*store)
}

// pairs returns a spec's clouds, and packs those that it does not hold.
func (st *store) pairs(ctx context.Context, s *method.Spec) (p pairs, err error) {
	p.threads = s.Threads
	p.Share = nearShare
	if p.Y, p.X, err = st.sources(ctx, s); err != nil || p.X != nil {
		return p, err
	}
	x, err := tile.Pack(ctx, s.Threads, &s.Targets.Points, p.Y.Frame)
	if err != nil {
		return pairs{}, err
	}
	p.X = x
	if s.Log() {
		st.first, st.second = p.Y, p.X
	}
	return p, nil
}

// sources returns the packed sources, and the targets if it holds them.
func (st *store) sources(ctx context.Context, s *method.Spec) (sources, targets *tile.Cloud, err error) {
	st.mutex.Lock()
	defer st.mutex.Unlock()
	if st.find(s.Sources) == nil {
		c, err := tile.Pack(ctx, s.Threads, &s.Sources.Points, doubleFrame(&s.Sources.Points))
		if err != nil {
			return nil, nil, err
		}
		st.first, st.second = c, nil
	}
	return st.find(s.Sources), st.find(s.Targets), nil
}

// find returns a cloud's packed points, or nil if the store does not hold them.
func (st *store) find(t *tree.Tree) *tile.Cloud {
	for _, c := range []*tile.Cloud{st.first, st.second} {
		if c != nil && c.Points == &t.Points {
			return c
		}
	}
	return nil
}
