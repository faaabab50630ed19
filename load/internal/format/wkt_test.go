package format

import "testing"

func TestSystemsOfWellKnownText(t *testing.T) {
	for text, want := range map[string]System{
		`PROJCRS["A [b]",BASEGEOGCRS["W",ID["EPSG",4326]], ID["EPSG",25832]]`: {25832, "A [b]", false},
		`GEOGCS["WGS 84",UNIT["degree",0.01,AUTHORITY["EPSG","9122"]]]`:       {0, "WGS 84", true},
		`PROJCS["cut short",AUTHORITY["EP`:                                    {0, "cut short", false},
		`LOCAL_CS["site"]`:                                                    {},
	} {
		if got := SystemOfWKT(text); got != want {
			t.Errorf("%s gives %#v", text, got)
		}
	}
}

func TestSystemsDifferOnlyWhereThatIsKnown(t *testing.T) {
	zone32 := System{32632, "WGS 84 / UTM zone 32N", false}
	for other, want := range map[System]bool{
		{}: false, {EPSG: 32632}: false, {EPSG: 32633}: true, {Degrees: true}: true, {Name: "unnamed"}: false,
		{Name: "WGS_1984_UTM_Zone_32N"}: false, {Name: "WGS_1984_UTM_Zone_33N"}: true,
	} {
		if zone32.Differs(other) != want || other.Differs(zone32) != want {
			t.Errorf("%#v: want %t", other, want)
		}
	}
}
