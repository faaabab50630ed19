// Package option names the fields of load.Options, for the warnings and errors that advise them.
package option

import (
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/notice"
)

// The fields of load.Options.
var (
	Array          = notice.Setting{Name: "Options.Array"}
	As             = notice.Setting{Name: "Options.As"}
	Columns        = setting.Columns
	Decimal        = notice.Setting{Name: "Options.Decimal"}
	Encoding       = notice.Setting{Name: "Options.Encoding"}
	Header         = notice.Setting{Name: "Options.Header"}
	Invert         = notice.Setting{Name: "Options.Invert"}
	MaxBytes       = notice.Setting{Name: "Options.MaxBytes"}
	NoData         = notice.Setting{Name: "Options.NoData"}
	Normalize      = setting.Normalize
	Raw            = notice.Setting{Name: "Options.Raw"}
	SkipEmpty      = notice.Setting{Name: "Options.SkipEmpty"}
	Where          = notice.Setting{Name: "Options.Where"}
	Labels         = notice.Setting{Name: "Options.Labels"}
	SharedColumns  = notice.Setting{Name: "Options.SharedColumns"}
	Rescale        = notice.Setting{Name: "Options.Rescale"}
	Separator      = notice.Setting{Name: "Options.Separator"}
	SkipIncomplete = notice.Setting{Name: "Options.SkipIncomplete"}
	Weight         = notice.Setting{Name: "Options.Weight"}
)

// ColumnsOfEachFile is Columns where two files need different lists.
var ColumnsOfEachFile = notice.Setting{Name: Columns.Name, EachFile: true}
