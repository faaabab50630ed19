package pairs

import "github.com/massdist/massdist/internal/sum/method"

// NewAnywhere is New for clouds of any shape, on which the method is slow but must still be right.
func NewAnywhere(s *method.Spec) method.Method { return &sum{Spec: s} }
