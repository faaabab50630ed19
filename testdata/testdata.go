// Package testdata embeds the reference values, so that selftest runs anywhere.
// README.md tells where they come from.
package testdata

import _ "embed"

// Reference is the output of reference.py.
//
//go:embed reference.json
var Reference string
