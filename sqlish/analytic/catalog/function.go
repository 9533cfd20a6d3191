package catalog

import (
	"cmp"
	"strings"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

// arrayRoutines begins the names of the input and output functions of every array type.
const arrayRoutines = "array_"

// arrayRoutineOIDs are fixed because drivers recognise an array type by them.
var arrayRoutineOIDs = map[string]uint32{"array_in": 750, "array_out": 751, "array_recv": 2400, "array_send": 2401}

// function is a row of pg_proc.
type function struct {
	oid       uint32
	name      string
	kind      string
	arguments []uint32
	result    uint32
	returnSet bool
}

type functionSet struct {
	all       []function
	oidByName map[string]uint32
}

// functions are those that SELECT can call, and the types' input and output functions. These cannot be called, but
// drivers tell kinds of type apart by their names.
var functions = sync.OnceValue(func() *functionSet {
	s := &functionSet{oidByName: make(map[string]uint32)}
	for _, t := range allTypes {
		if s.oidByName[t.routines+"in"] != 0 {
			continue
		}
		self := choose(t.isArray(), anyArrayOID, t.oid)
		s.add(function{name: t.routines + "in", arguments: []uint32{cstringOID}, result: self})
		s.add(function{name: t.routines + "out", arguments: []uint32{self}, result: cstringOID})
		s.add(function{name: t.routines + "recv", arguments: []uint32{internalOID}, result: self})
		s.add(function{name: t.routines + "send", arguments: []uint32{self}, result: byteaOID})
	}
	for _, signature := range dialect.Signatures() {
		f := function{name: signature.Name, kind: signature.Kind, result: typeOID(signature.Result), returnSet: signature.ReturnsSet}
		for _, t := range signature.Args {
			f.arguments = append(f.arguments, typeOID(t))
		}
		s.add(f)
	}
	return s
})

// typeOID returns the OID of a type, where one that pg_type lacks is "any".
func typeOID(t schema.Type) uint32 {
	return cmp.Or(typesByOwn[t], typesByOID[anyOID]).oid
}

func (s *functionSet) add(f function) {
	f.oid = cmp.Or(arrayRoutineOIDs[f.name], firstFunctionOID+uint32(len(s.all)))
	f.kind = cmp.Or(f.kind, "f")
	s.all = append(s.all, f)
	s.oidByName[f.name] = f.oid
}

func (f *function) object() *dialect.Object {
	arguments := make([]string, len(f.arguments))
	for i, oid := range f.arguments {
		arguments[i] = typesByOID[oid].sqlName
	}
	return &dialect.Object{
		Class: dialect.FunctionClass, OID: f.oid, Schema: systemSchema, Name: f.name, Visible: true,
		Definition: strings.Join(arguments, ", "),
		Result:     choose(f.returnSet, "SETOF ", "") + typesByOID[f.result].sqlName,
	}
}

var functionTables = []definition{
	{oid: 1255, name: "pg_proc", rows: (*Catalog).functionRows, columns: `
		*oid:oid *proname pronamespace:oid=11 proowner:oid=10 prolang:oid=12 procost:float4=1 prorows:float4=0
		provariadic:oid=0 prosupport:regproc=0 *prokind:char prosecdef:bool=f proleakproof:bool=f proisstrict:bool=f
		*proretset:bool provolatile:char=v proparallel:char=s *pronargs:int2 pronargdefaults:int2=0 *prorettype:oid
		*proargtypes:oidvector proallargtypes:_oid proargmodes:_char proargnames:_text proargdefaults:text
		protrftypes:_oid *prosrc:text probin:text prosqlbody:text proconfig:_text proacl:_text`},
	{
		oid: 2612, name: "pg_language", columns: `
		*oid:oid lanname=internal lanowner:oid=10 lanispl:bool=f lanpltrusted:bool=f lanplcallfoid:oid=0 laninline:oid=0
		lanvalidator:oid=0 lanacl:_text`,
		rows: func(_ *Catalog, add addRow) { add(number(internalLanguageOID)) },
	},
}

func (*Catalog) functionRows(add addRow) {
	for _, f := range functions().all {
		add(number(f.oid), text(f.name), text(f.kind), flag(f.returnSet), number(len(f.arguments)), number(f.result),
			vector(schema.OIDVector, f.arguments...), text(f.name))
	}
}
