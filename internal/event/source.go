package event

import (
	"cmp"
	"strings"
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

	parent, owner, classification, path, link value
	nestedItem, grantee, grantedGroup         value
	creator, modifier                         value
}

func readSource(o value) source {
	var s source
	o.each(func(key string, v value) {
		switch key {
		case "type":
			s.resource.Type = strings.ToLower(v.str())
		case "id":
			s.resource.ID = v.text()
		case "name":
			s.resource.Name = v.text()
		case "login", "email":
			fill(&s.login, v.str())
		case "item_type":
			s.item.Type = strings.ToLower(v.str())
		case "item_id":
			s.item.ID = v.text()
		case "item_name":
			s.item.Name = v.text()
		case "file_id":
			s.file.ID = v.text()
		case "file_name":
			s.file.Name = v.text()
		case "folder_id":
			s.folder.ID = v.text()
		case "folder_name":
			s.folder.Name = v.text()
		case "web_link_id":
			s.webLink.ID = v.text()
		case "web_link_name":
			s.webLink.Name = v.text()
		case "user_id":
			s.collaborator.ID = v.text()
		case "user_name":
			s.collaborator.Name = v.text()
		case "user_email", "invite_email":
			fill(&s.collaborator.Email, v.str())
		case "group_id":
			s.group.ID = v.text()
		case "group_name":
			s.group.Name = v.text()
		case "role":
			s.role = v.str()
		case "sha1":
			s.sha1 = v.str()
		case "size":
			s.size = v.integer()
		case "parent":
			s.parent = v
		case "owned_by", "itemOwner":
			s.owner = s.owner.orObject(v)
		case "classification":
			s.classification = v
		case "path_collection":
			s.path = v
		case "shared_link":
			s.link = v
		case "item":
			s.nestedItem = v
		case "accessible_by", "user", "assigned_to":
			s.grantee = s.grantee.orObject(v)
		case "group":
			s.grantedGroup = v
		case "created_by":
			s.creator = v
		case "modified_by":
			s.modifier = v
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

func (f *Facts) addSource(o value) {
	if !o.isObject() {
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

func (f *Facts) addNestedItem(o value) {
	if o.isObject() {
		s := readSource(o)
		if s.resource.Type == "" {
			fill(&s.item, s.resource) // its key says that it is an item, if not of which type
		}
		f.addSourceItem(&s)
	}
}

func (f *Facts) addSourceItem(s *source) {
	item := s.namedItem()
	if item == (Item{}) {
		return
	}
	if f.Item == (Item{}) && s.link.isObject() {
		f.LinkAccess = linkAccess(s.link)
	}
	item.Parent, item.Owner = readNamed(s.parent), readPerson(s.owner)
	item.Classification = s.classification.get("name").text()
	f.addItem(item, File{SHA1: s.sha1, Size: s.size, Directory: directory(s.path)})
}

func linkAccess(link value) string {
	if access := link.get("access").text(); access != "" {
		return access
	}
	return link.get("effective_access").text()
}

// directory joins the folders of a path_collection, root first.
func directory(pathCollection value) string {
	if !pathCollection.isObject() {
		return ""
	}
	var b strings.Builder
	for folder := range pathCollection.get("entries").objects {
		b.WriteString("/")
		b.WriteString(folder.get("name").text())
	}
	return unlessLink(b.String())
}
