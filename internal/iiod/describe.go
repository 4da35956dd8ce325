package iiod

import (
	"context"
	"encoding/xml"
	"time"

	"emotionfs/internal/iio"
)

// prologue declares the elements below. libiio validates what it is sent, and
// complains of a document without a DTD.
const prologue = `<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [` +
	`<!ELEMENT context (device*)>` +
	`<!ATTLIST context name CDATA #REQUIRED description CDATA #REQUIRED` +
	` version-major CDATA #REQUIRED version-minor CDATA #REQUIRED version-git CDATA #REQUIRED>` +
	`<!ELEMENT device (channel*, attribute*, buffer-attribute*, debug-attribute*)>` +
	`<!ATTLIST device id CDATA #REQUIRED name CDATA #REQUIRED>` +
	`<!ELEMENT channel (scan-element?, attribute*)>` +
	`<!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED>` +
	`<!ELEMENT scan-element EMPTY>` +
	`<!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED scale CDATA #IMPLIED>` +
	`<!ELEMENT attribute EMPTY><!ATTLIST attribute name CDATA #REQUIRED filename CDATA #IMPLIED>` +
	`<!ELEMENT buffer-attribute EMPTY><!ATTLIST buffer-attribute name CDATA #REQUIRED>` +
	`<!ELEMENT debug-attribute EMPTY><!ATTLIST debug-attribute name CDATA #REQUIRED>` +
	`]>`

type xmlContext struct {
	XMLName     xml.Name    `xml:"context"`
	Name        string      `xml:"name,attr"`
	Description string      `xml:"description,attr"`
	Major       string      `xml:"version-major,attr"`
	Minor       string      `xml:"version-minor,attr"`
	Tag         string      `xml:"version-git,attr"`
	Devices     []xmlDevice `xml:"device"`
}

type xmlDevice struct {
	ID          string       `xml:"id,attr"`
	Name        string       `xml:"name,attr"`
	Channels    []xmlChannel `xml:"channel"`
	Attrs       []xmlAttr    `xml:"attribute"`
	BufferAttrs []xmlAttr    `xml:"buffer-attribute"`
	DebugAttrs  []xmlAttr    `xml:"debug-attribute"`
}

type xmlChannel struct {
	ID    string    `xml:"id,attr"`
	Type  string    `xml:"type,attr"`
	Scan  *xmlScan  `xml:"scan-element"`
	Attrs []xmlAttr `xml:"attribute"`
}

type xmlScan struct {
	Index  int    `xml:"index,attr"`
	Format string `xml:"format,attr"`
	Scale  string `xml:"scale,attr,omitempty"`
}

type xmlAttr struct {
	Name     string `xml:"name,attr"`
	Filename string `xml:"filename,attr,omitempty"`
}

// scaleLimit keeps a silent board from holding up the description.
const scaleLimit = time.Second

// describe returns the XML from which a client builds its context.
func describe(ctx context.Context, devices []device) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, scaleLimit)
	defer cancel()
	doc := xmlContext{Name: "emotionfs", Description: "emotionfs, STEVAL-MKI109V2", Major: versionMajor, Minor: versionMinor, Tag: versionTag}
	for _, d := range devices {
		doc.Devices = append(doc.Devices, describeDevice(ctx, d))
	}
	body, err := xml.Marshal(doc)
	return append([]byte(prologue), body...), err
}

func describeDevice(ctx context.Context, d device) xmlDevice {
	out := xmlDevice{ID: d.id, Name: d.Name, Attrs: describeAttrs(d.attrs()), BufferAttrs: describeAttrs(d.bufferAttrs())}
	if d.Registers != nil {
		out.DebugAttrs = []xmlAttr{{Name: registerAttr}}
	}
	channels, scanned := d.channels()
	for i, c := range channels {
		attrs := channelAttrs(c)
		channel := xmlChannel{ID: c.ID(), Type: "input", Attrs: describeAttrs(attrs)}
		if i < scanned {
			channel.Scan = &xmlScan{Index: i, Format: c.Scan.String(), Scale: presentScale(ctx, attrs)}
		}
		out.Channels = append(out.Channels, channel)
	}
	return out
}

func describeAttrs(attrs []attr) []xmlAttr {
	var out []xmlAttr
	for _, a := range attrs {
		out = append(out, xmlAttr{a.Name, a.filename})
	}
	return out
}

// presentScale is empty unless a channel's scale can be read now. The element
// is optional, and a client that wants the cause can read the attribute.
func presentScale(ctx context.Context, attrs []attr) string {
	a, err := findAttr(attrs, "scale")
	if err != nil {
		return ""
	}
	text, err := a.Read(ctx)
	if err != nil {
		return ""
	}
	if _, err := iio.ParseDecimal(text); err != nil {
		return ""
	}
	return text
}
