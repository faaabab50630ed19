//go:build !unix

package outfile

import (
	"errors"
	"io/fs"
	"os"
)

func mayWrite(string) error                   { return nil }
func mayRemove(_, _ fs.FileInfo) bool         { return true }
func copyOwner(*os.File, fs.FileInfo)         {}
func inheritedForWriting(int) bool            { return false }
func duplicate(int, string) (*os.File, error) { return nil, errors.ErrUnsupported }
