package sqlish

import (
	"fmt"
	"reflect"
	"strings"
)

// dump writes a tree on one line, without its offsets and zero fields.
func dump(v reflect.Value) string {
	switch node := v.Interface().(type) {
	case *Literal:
		return dumpLiteral(node)
	case *Param:
		return fmt.Sprintf("$%d", node.Number)
	case *ColumnRef:
		return strings.TrimLeft(node.Schema+"."+node.Table+"."+node.Name, ".")
	case *Binary:
		return fmt.Sprintf("(%s %s %s)", dump(reflect.ValueOf(node.Left)), node.Op, dump(reflect.ValueOf(node.Right)))
	case Name:
		return node.Text
	case Relation:
		return strings.TrimPrefix(node.Schema+"/"+node.Name, "/")
	}
	switch v.Kind() {
	case reflect.Interface:
		return dump(v.Elem())
	case reflect.Pointer:
		return v.Type().Elem().Name() + dump(v.Elem())
	case reflect.Struct:
		return dumpFields(v)
	case reflect.Slice:
		entries := make([]string, v.Len())
		for i := range entries {
			entries[i] = dump(v.Index(i))
		}
		return "[" + strings.Join(entries, ", ") + "]"
	}
	return fmt.Sprint(v.Interface())
}

func dumpLiteral(l *Literal) string {
	switch l.Kind {
	case NullLiteral:
		return "NULL"
	case StringLiteral:
		return fmt.Sprintf("%q", l.Text)
	case FloatLiteral:
		return l.Text + "f"
	case BoolLiteral, IntegerLiteral:
	}
	return l.Text
}

func dumpFields(v reflect.Value) string {
	var fields []string
	for i := range v.NumField() {
		name, field := v.Type().Field(i).Name, v.Field(i)
		switch {
		case field.IsZero() || name == "Span" || name == "Position" || name == "Offset":
		case field.Kind() == reflect.Bool:
			fields = append(fields, name)
		default:
			fields = append(fields, name+"="+dump(field))
		}
	}
	return "{" + strings.Join(fields, " ") + "}"
}

// walk visits every struct of a tree, with how many expressions deep it is.
func walk(v reflect.Value, depth int, visit func(node reflect.Value, depth int)) {
	switch v.Kind() {
	case reflect.Interface, reflect.Pointer:
		if !v.IsNil() {
			walk(v.Elem(), depth, visit)
		}
	case reflect.Slice:
		for i := range v.Len() {
			walk(v.Index(i), depth, visit)
		}
	case reflect.Struct:
		if v.FieldByName("Position").IsValid() {
			depth++
		}
		visit(v, depth)
		for i := range v.NumField() {
			walk(v.Field(i), depth, visit)
		}
	}
}
