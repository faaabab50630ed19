package main

import (
	"encoding/csv"
	"errors"
	"maps"
	"slices"
	"strings"
)

// conditions is a flag that picks rows, such as kind=B,NK. It may be given once for each column.
type conditions map[string][]string

func (c *conditions) Set(text string) error {
	column, list, found := strings.Cut(text, "=")
	if !found || strings.TrimSpace(column) == "" || strings.HasPrefix(list, "=") || strings.ContainsAny(column, "<>!") {
		return errors.New("want a column and its values, such as kind=B,NK")
	}
	values := []string{""} // an empty cell
	if list != "" {
		var err error
		if values, err = csv.NewReader(strings.NewReader(list)).Read(); err != nil {
			return errors.New("want values between commas, and in quotes any that has a comma or a quote")
		}
	}
	if *c == nil {
		*c = conditions{}
	}
	(*c)[column] = append((*c)[column], values...)
	return nil
}

// each returns the condition on each column, as Set reads it.
func (c conditions) each() []string {
	var texts []string
	for _, column := range slices.Sorted(maps.Keys(c)) {
		var list strings.Builder
		_ = csv.NewWriter(&list).WriteAll([][]string{c[column]}) // a Builder cannot fail
		texts = append(texts, column+"="+strings.TrimSuffix(list.String(), "\n"))
	}
	return texts
}

func (c *conditions) String() string { return strings.Join(c.each(), " ") }
func (c *conditions) Type() string   { return "COL=V,W" }
