package radial

import (
	"math"
	"reflect"

	"github.com/massdist/massdist/notice"
)

// Public is a kernel.Kernel. That package imports this one, so this one cannot name it.
type Public interface {
	At(d float64) float64
	String() string
}

// Describe is set by package kernel, whose descriptions are not exported. Use [From].
var Describe func(Public) (Kernel, error)

// From checks a caller's kernel, or the one that it points to, and returns its description.
func From(k Public) (Kernel, error) {
	value, _ := follow(k).(Public)
	described, err := Describe(value)
	described.tables = &tables{}
	return described, err
}

// follow returns what a pointer points to, or nil for a nil pointer. It returns any other value as it is.
func follow(k any) any {
	v := reflect.ValueOf(k)
	switch {
	case v.Kind() != reflect.Pointer:
		return k
	case v.IsNil():
		return nil
	}
	return v.Elem().Interface()
}

// scaleField returns a copy of a kernel, or of the one that it points to, and the copy's own field Scale.
func scaleField(k any) (copied, field reflect.Value, ok bool) {
	v := reflect.ValueOf(follow(k))
	if v.Kind() != reflect.Struct {
		return copied, field, false
	}
	about, ok := v.Type().FieldByName("Scale")
	if !ok || len(about.Index) > 1 || about.Type.Kind() != reflect.Float64 {
		return copied, field, false
	}
	copied = reflect.New(v.Type()).Elem()
	copied.Set(v)
	return copied, copied.Field(about.Index[0]), true
}

// ScaleOf returns the field Scale of a caller's kernel, unchecked, and whether it has such a field.
func ScaleOf(k Public) (scale float64, ok bool) {
	_, field, ok := scaleField(k)
	if !ok {
		return 0, false
	}
	return field.Float(), true
}

// LacksScale reports whether a caller's kernel has a field Scale, and that is 0.
func LacksScale(k Public) bool {
	scale, ok := ScaleOf(k)
	return ok && scale == 0
}

// WithScale returns a copy of a caller's kernel with another Scale. It returns one without that field as it is.
func WithScale[K Public](k K, scale float64) K {
	copied, field, ok := scaleField(k)
	if !ok {
		return k
	}
	field.SetFloat(scale)
	if scaled, ok := copied.Interface().(K); ok {
		return scaled
	}
	return k
}

// Scales between these keep every kernel and its gradient finite.
const (
	MinScale = 1e-100
	MaxScale = 1e100
)

// CheckScale returns an error unless a kernel's scale is in range.
func CheckScale(scale float64) error {
	if scale >= MinScale && scale <= MaxScale {
		return nil
	}
	return notice.New("bad-setting", "the kernel's scale %g is not between %g and %g", scale, MinScale, MaxScale)
}

// CheckExponent returns an error unless a kernel's exponent is positive and finite.
func CheckExponent(exponent float64) error {
	if exponent > 0 && !math.IsInf(exponent, 1) {
		return nil
	}
	return notice.New("bad-setting", "the kernel's exponent is %g, but must be positive and finite", exponent)
}
