package format

import (
	"regexp"
	"strconv"
	"strings"
)

var (
	// horizontal matches the start of a system for x and y, in either version of well-known text.
	horizontal = regexp.MustCompile(`\b(PROJCS|PROJCRS|PROJECTEDCRS|GEOGCS|GEOGCRS|GEOGRAPHICCRS|GEOCCS|GEODCRS)\s*\[\s*"([^"]*)"`)
	epsgCode   = regexp.MustCompile(`^(?:AUTHORITY|ID)\s*\[\s*"EPSG"\s*,\s*"?(\d{1,9})\b`)
)

// SystemOfWKT returns the first horizontal system that a well-known text describes.
func SystemOfWKT(text string) (s System) {
	found := horizontal.FindStringSubmatchIndex(text)
	if found == nil {
		return s
	}
	s.Name = text[found[4]:found[5]]
	s.Degrees = strings.HasPrefix(text[found[2]:], "GEOG")
	// Its parts have codes too, so only one directly within it counts.
	depth, quoted := 1, false
	for at := found[1]; at < len(text) && depth > 0; at++ {
		switch b := text[at]; {
		case b == '"':
			quoted = !quoted
		case quoted:
		case b == '[':
			depth++
		case b == ']':
			depth--
		case b == ',' && depth == 1:
			if code := epsgCode.FindStringSubmatch(strings.TrimSpace(text[at+1:])); code != nil {
				s.EPSG, _ = strconv.Atoi(code[1])
			}
		}
	}
	return s
}

// String names the system in a message.
func (s System) String() string {
	switch {
	case s.Name != "" && s.EPSG != 0:
		return Quote(s.Name) + " (EPSG:" + strconv.Itoa(s.EPSG) + ")"
	case s.EPSG != 0:
		return "EPSG:" + strconv.Itoa(s.EPSG)
	case s.Name == "" && s.Degrees:
		return "degrees"
	}
	return Quote(s.Name)
}

// Differs reports whether two systems are known to be different ones.
func (s System) Differs(other System) bool {
	switch {
	case s == System{} || other == System{}:
		return false
	case s.Degrees != other.Degrees:
		return true
	case s.EPSG != 0 && other.EPSG != 0:
		return s.EPSG != other.EPSG
	}
	// Programs spell one name in many ways, but keep its numbers, such as a zone's.
	own, others := digits.FindAllString(s.Name, -1), digits.FindAllString(other.Name, -1)
	if own == nil || others == nil {
		return false
	}
	last, otherLast := own[len(own)-1], others[len(others)-1]
	return !strings.HasSuffix(last, otherLast) && !strings.HasSuffix(otherLast, last) // 84 may be 1984
}

var digits = regexp.MustCompile(`\d+`)
