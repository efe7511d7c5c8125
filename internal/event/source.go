package event

import (
	"cmp"
	"strings"

	"github.com/tidwall/gjson"
)

// source holds the keys of every shape of `source`, so that one pass reads any of them.
type source struct {
	resource              Item  // type, id, name: a standard Box resource
	item                  Item  // item_*: the enterprise shape
	file, folder, webLink Named // the collaboration shapes, where only the key names the item's type
	login                 string
	collaborator          Person
	group                 Named
	role, sha1            string
	size                  Integer

	parent, owner, classification, path, link object
	nestedItem, grantee, grantedGroup         object
	creator, modifier                         object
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
			fill(&s.login, str(value))
		case "item_type":
			s.item.Type = strings.ToLower(str(value))
		case "item_id":
			s.item.ID = text(value)
		case "item_name":
			s.item.Name = text(value)
		case "file_id":
			s.file.ID = text(value)
		case "file_name":
			s.file.Name = text(value)
		case "folder_id":
			s.folder.ID = text(value)
		case "folder_name":
			s.folder.Name = text(value)
		case "web_link_id":
			s.webLink.ID = text(value)
		case "web_link_name":
			s.webLink.Name = text(value)
		case "user_id":
			s.collaborator.ID = text(value)
		case "user_name":
			s.collaborator.Name = text(value)
		case "user_email", "invite_email":
			fill(&s.collaborator.Email, str(value))
		case "group_id":
			s.group.ID = text(value)
		case "group_name":
			s.group.Name = text(value)
		case "role":
			s.role = str(value)
		case "sha1":
			s.sha1 = str(value)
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
		case "accessible_by", "user", "assigned_to":
			fill(&s.grantee, asObject(value))
		case "group":
			s.grantedGroup = asObject(value)
		case "created_by":
			s.creator = asObject(value)
		case "modified_by":
			s.modifier = asObject(value)
		}
	})
	if s.login != "" {
		fill(&s.resource.Type, "user")
	}
	return s
}

// namedItem is the item that the source is, if it is one. Some sources have the keys of two shapes.
func (s *source) namedItem() Item {
	switch s.resource.Type {
	case "file", "folder", "web_link", "app_item":
		return s.resource
	}
	item := s.item
	for _, keyed := range [...]struct {
		itemType string
		Named
	}{{"file", s.file}, {"web_link", s.webLink}, {"folder", s.folder}} {
		if keyed.Named != (Named{}) && !differ(item.Type, keyed.itemType) && !differ(item.ID, keyed.ID) {
			item = Item{Type: keyed.itemType, ID: cmp.Or(item.ID, keyed.ID), Name: cmp.Or(item.Name, keyed.Name)}
		}
	}
	return item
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
	f.addSourceItem(&s)
	f.addNestedItem(s.nestedItem) // a comment, task or collaboration names what it is on
	f.addMentions(s.creator, s.modifier)
}

func (f *Facts) addNestedItem(o object) {
	if o != "" {
		s := readSource(o)
		f.addSourceItem(&s)
	}
}

func (f *Facts) addSourceItem(s *source) {
	item := s.namedItem()
	if item == (Item{}) {
		return
	}
	if f.Item == (Item{}) && s.link != "" {
		f.LinkAccess = linkAccess(s.link)
	}
	item.Parent, item.Owner = readNamed(s.parent), readPerson(s.owner)
	item.Classification = text(s.classification.get("name"))
	f.addItem(item, File{SHA1: s.sha1, Size: s.size, Directory: directory(s.path)})
}

func linkAccess(link object) string {
	if access := text(link.get("access")); access != "" {
		return access
	}
	return text(link.get("effective_access"))
}

// directory joins the folders of a path_collection, root first.
func directory(pathCollection object) string {
	if pathCollection == "" {
		return ""
	}
	var b strings.Builder
	for folder := range list(pathCollection.get("entries").Raw).objects {
		b.WriteString("/")
		b.WriteString(text(folder.get("name")))
	}
	return unlessLink(b.String())
}
