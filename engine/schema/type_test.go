package schema

import (
	"slices"
	"strings"
	"testing"
)

func TestStoredTypeNumbersNeverChange(t *testing.T) {
	const released = "unknown bool int2 int4 int8 float4 float8 text varchar uuid date timestamp timestamptz interval jsonb " +
		"vector numeric oid regclass regtype regproc regnamespace name char bpchar int2vector oidvector time bytea json"
	for number, name := range strings.Fields(released) {
		if got := Type(number).Info().Name; got != name {
			t.Errorf("type %d is %s, and was %s", number, got, name)
		}
	}
	if TextArray != 0x87 {
		t.Errorf("text[] is %#x, and was 0x87", uint8(TextArray))
	}
}

func TestEveryTypeIsDescribedWhole(t *testing.T) {
	names := make(map[string]bool)
	for typ := range Types() {
		info := typ.Info()
		if info.Name == "" || info.sqlName == "" || info.OID == 0 || info.ArrayOID == 0 || info.Size == 0 ||
			info.parse == nil || info.format == nil || names[info.Name] {
			t.Errorf("type %d lacks a fact, or repeats a name: %+v", typ, *info)
		}
		names[info.Name] = true
		if (info.key || info.Indexed) && !info.Storable || info.Storable && info.System {
			t.Errorf("%s contradicts itself: %+v", typ, *info)
		}
		if (typ.IsNumeric() || typ.IsTime()) != (info.Rank > 0) {
			t.Errorf("%s has the rank %d", typ, info.Rank)
		}
	}
}

func TestTheHintNamesTheTypesThatAColumnMayHave(t *testing.T) {
	list := strings.NewReplacer("Use ", "", " or ", ", ", "(n)", "", ".", "").Replace(ColumnTypesHint())
	named := strings.Split(list, ", ")
	for typ := range Types() {
		if isNamed := slices.Contains(named, typ.String()) || slices.Contains(named, typ.Info().Name); isNamed != typ.Info().Storable {
			t.Errorf("%s: in the hint %t, storable %t", typ, isNamed, typ.Info().Storable)
		}
	}
}

func TestWhichTypesAreKeysIndexedAndOrdered(t *testing.T) {
	for want, has := range map[string]func(*TypeInfo) bool{
		"int2 int4 int8 text varchar uuid":           func(info *TypeInfo) bool { return info.key },
		"bool int2 int4 int8 text varchar uuid date": func(info *TypeInfo) bool { return info.Indexed },
		"jsonb vector": func(info *TypeInfo) bool { return info.Unordered },
	} {
		var got []string
		for typ := range Types() {
			if has(typ.Info()) {
				got = append(got, typ.Info().Name)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
