package wire

import (
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// declaredKinds reads the source, because Go cannot list a type's constants.
func declaredKinds(t *testing.T) (names []string) {
	file, err := parser.ParseFile(token.NewFileSet(), "../engine/schema/error.go", nil, 0)
	must(t, err)
	for _, declaration := range file.Decls {
		if block, ok := declaration.(*ast.GenDecl); ok && block.Tok == token.CONST && names == nil {
			for _, spec := range block.Specs {
				names = append(names, spec.(*ast.ValueSpec).Names[0].Name)
			}
		}
	}
	return names
}

func TestEveryKindOfErrorHasASQLSTATE(t *testing.T) {
	kinds := declaredKinds(t)
	for kind, name := range kinds {
		if len(sqlStates[schema.Kind(kind)]) != 5 {
			t.Errorf("schema.%s has no SQLSTATE", name)
		}
	}
	if len(kinds) != len(sqlStates) {
		t.Errorf("found %d kinds for %d SQLSTATEs", len(kinds), len(sqlStates))
	}
}

// The source is read for the codes that no kind has.
func TestErrorsPageListsEverySQLSTATEAndNoOther(t *testing.T) {
	const code = `\b(?:\d[0-9A-Z]|XX)[0-9A-Z]{3}\b`
	files, err := filepath.Glob("*.go")
	must(t, err)
	sent := slices.Collect(maps.Values(sqlStates))
	for _, file := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		source, err := os.ReadFile(file)
		must(t, err)
		for _, literal := range regexp.MustCompile(`"`+code+`"`).FindAllString(string(source), -1) {
			sent = append(sent, strings.Trim(literal, `"`))
		}
	}
	page, err := os.ReadFile("../docs/language/errors.md")
	must(t, err)
	listed := regexp.MustCompile(code).FindAllString(string(page), -1)
	for _, state := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(sent, listed)))) {
		if inCode, onPage := slices.Contains(sent, state), slices.Contains(listed, state); inCode != onPage {
			t.Errorf("SQLSTATE %s: in the code %t, on the page %t", state, inCode, onPage)
		}
	}
}

func TestEveryFieldOfAnErrorArrivesAndNoneCanPoseAsAnother(t *testing.T) {
	data, err := errorResponse("ERROR", &schema.Error{
		Kind: schema.UniqueViolation, Message: "m\x00C00000\xff", Detail: "d", Hint: "h", Position: 3, Where: "w",
		Table: "t", Column: "c", Constraint: "n",
	}, "éx").Encode(nil)
	must(t, err)
	var got pgproto3.ErrorResponse
	must(t, got.Decode(data[headerBytes:]))
	fields := got.Detail + got.Hint + got.Where + got.TableName + got.ColumnName + got.ConstraintName
	if got.Code != "23505" || got.Message != "m\uFFFDC00000\uFFFD" || got.Position != 2 || fields != "dhwtcn" {
		t.Errorf("got %+v", got)
	}
}
