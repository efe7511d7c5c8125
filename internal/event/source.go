package event

import (
	"strings"

	"github.com/tidwall/gjson"
)

// source holds the keys of every shape of `source`, so that one pass reads any of them.
type source struct {
	resource     Item // type, id, name: a standard Box resource
	item         Item // item_*, file_* or folder_*: the enterprise shapes
	login        string
	collaborator Person
	group        Named
	role, sha1   string
	size         Integer

	parent, owner, classification, path, link object
	nestedItem, grantee, grantedGroup         object
}

func readSource(o object) source {
	var s source
	o.each(func(key string, value gjson.Result) {
		switch key {
		case "type":
			s.resource.Type = value.Str
		case "id":
			s.resource.ID = text(value)
		case "name":
			s.resource.Name = text(value)
		case "login", "email":
			fill(&s.login, value.Str)
		case "item_type":
			s.item.Type = value.Str
		case "item_id":
			s.item.ID = text(value)
		case "item_name":
			s.item.Name = text(value)
		case "file_id", "folder_id", "web_link_id":
			s.setItemField(strings.TrimSuffix(key, "_id"), &s.item.ID, text(value))
		case "file_name", "folder_name", "web_link_name":
			s.setItemField(strings.TrimSuffix(key, "_name"), &s.item.Name, text(value))
		case "user_id":
			s.collaborator.ID = text(value)
		case "user_name":
			s.collaborator.Name = text(value)
		case "user_email", "invite_email":
			fill(&s.collaborator.Email, value.Str)
		case "group_id":
			s.group.ID = text(value)
		case "group_name":
			s.group.Name = text(value)
		case "role":
			s.role = value.Str
		case "sha1":
			s.sha1 = value.Str
		case "size":
			s.size = integer(value)
		case "parent":
			s.parent = asObject(value)
		case "owned_by", "itemOwner":
			fill(&s.owner, asObject(value))
		case "classification":
			s.classification = asObject(value)
		case "path_collection":
			s.path = asObject(value)
		case "shared_link":
			s.link = asObject(value)
		case "item":
			s.nestedItem = asObject(value)
		case "accessible_by", "user":
			fill(&s.grantee, asObject(value))
		case "group":
			s.grantedGroup = asObject(value)
		}
	})
	if s.login != "" {
		fill(&s.resource.Type, "user")
	}
	return s
}

// setItemField serves the collaboration shapes, where only the key names the item's type.
func (s *source) setItemField(itemType string, field *string, value string) {
	if value != "" && !differ(s.item.Type, itemType) {
		s.item.Type, *field = itemType, value
	}
}

func (f *Facts) addSource(o object) {
	if o == "" {
		return
	}
	s := readSource(o)
	switch s.resource.Type {
	case "user":
		f.addTargetUser(Person{ID: s.resource.ID, Email: s.login, Name: s.resource.Name})
	case "group":
		f.addTargetGroup(Named{ID: s.resource.ID, Name: s.resource.Name})
	case "application":
		f.App = Named{ID: s.resource.ID, Name: s.resource.Name}
	case "collaboration":
		f.Role = s.role // a user's `role` is another thing: admin or not
	}
	f.addTarget(s.grantee)
	f.addTargetUser(s.collaborator)
	f.addTargetGroup(s.group)
	f.addTargetGroup(readNamed(s.grantedGroup))
	if !f.addItem(&s) {
		f.addNestedItem(s.nestedItem) // a comment, task or collaboration names what it is on
	}
}

func (f *Facts) addNestedItem(o object) {
	if o != "" && f.Item == (Item{}) {
		s := readSource(o)
		f.addItem(&s)
	}
}

// addItem reports whether the source is an item.
func (f *Facts) addItem(s *source) bool {
	item := s.item
	switch s.resource.Type {
	case "file", "folder", "web_link", "app_item":
		item = s.resource
	}
	if item == (Item{}) {
		return false
	}
	item.Type = strings.ToLower(item.Type)
	item.Parent, item.Owner = readNamed(s.parent), readPerson(s.owner)
	if s.classification != "" {
		item.Classification = s.classification.text("name")
	}
	f.Item = item
	f.File = File{SHA1: s.sha1, Size: s.size, Directory: directory(s.path)}
	if s.link != "" {
		f.LinkAccess = s.link.text("access", "effective_access")
	}
	return true
}

// directory joins the folders of a path_collection, root first.
func directory(pathCollection object) string {
	if pathCollection == "" {
		return ""
	}
	var b strings.Builder
	for _, folder := range pathCollection.children("entries") {
		b.WriteString("/")
		b.WriteString(folder.text("name"))
	}
	return b.String()
}
