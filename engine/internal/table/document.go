package table

import (
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/text"
)

// documentBuilder presents a row's searchable columns to the text index, reusing its memory.
type documentBuilder struct {
	fields text.Document
	texts  []string
}

// of returns a document that is good until the next call.
func (b *documentBuilder) of(view *rank.View, row uint32) text.Document {
	b.fields, b.texts = b.fields[:0], b.texts[:0]
	for i := range view.Def.Columns {
		if view.Def.Columns[i].Weight == 0 {
			continue
		}
		first := len(b.texts)
		switch value := view.Rows.Value(i, row); {
		case value.IsNull():
		case value.Type().IsArray():
			for element := range value.Elements() {
				if !element.IsNull() {
					b.texts = append(b.texts, element.Str())
				}
			}
		default:
			b.texts = append(b.texts, value.Str())
		}
		b.fields = append(b.fields, b.texts[first:])
	}
	return b.fields
}

func (t *Table) indexText(row uint32) {
	if t.Text != nil {
		t.Text.Add(row, t.document.of(&t.View, row))
	}
}

func (t *Table) unindexText(row uint32) {
	if t.Text != nil {
		t.Text.Remove(row, t.document.of(&t.View, row))
	}
}

// IndexAllText indexes every row, none of which may be in the text index.
func (t *Table) IndexAllText() {
	for row := range t.Rows.All() {
		t.indexText(row)
	}
}
