package event

import (
	"cmp"
	"strings"
)

// source holds the parsed `source` object of a Box event, which names what the event acted on. Box uses different keys for
// different event types, such as id, item_id or file_id, so this struct has a field for each variant.
type source struct {
	resource              Item  // what the event acted on, as read from the keys type, id and name of its `source` object
	item                  Item  // the event's file or folder, as read from the keys item_type, item_id and item_name
	file, folder, webLink Named // what the event acted on, as read from keys such as file_id, folder_name or web_link_id
	login                 string
	collaborator          Person
	group                 Named
	role, sha1            string
	size                  Integer

	parent, owner, classification, path, link value
	nestedItem, grantee, grantedGroup         value
	creator, modifier                         value
}

func readSource(o value) (s source) {
	for key, v := range o.Members() {
		switch key {
		case "type":
			s.resource.Type = strings.ToLower(str(v))
		case "id":
			s.resource.ID = text(v)
		case "name":
			s.resource.Name = text(v)
		case "login", "email":
			fill(&s.login, str(v))
		case "item_type":
			s.item.Type = strings.ToLower(str(v))
		case "item_id":
			s.item.ID = text(v)
		case "item_name":
			s.item.Name = text(v)
		case "file_id":
			s.file.ID = text(v)
		case "file_name":
			s.file.Name = text(v)
		case "folder_id":
			s.folder.ID = text(v)
		case "folder_name":
			s.folder.Name = text(v)
		case "web_link_id":
			s.webLink.ID = text(v)
		case "web_link_name":
			s.webLink.Name = text(v)
		case "user_id":
			s.collaborator.ID = text(v)
		case "user_name":
			s.collaborator.Name = text(v)
		case "user_email", "user_login", "invite_email":
			fill(&s.collaborator.Email, str(v))
		case "group_id":
			s.group.ID = text(v)
		case "group_name":
			s.group.Name = text(v)
		case "role":
			s.role = str(v)
		case "sha1":
			s.sha1 = str(v)
		case "size":
			s.size = integer(v)
		case "parent":
			s.parent = v
		case "owned_by", "itemOwner":
			s.owner = s.owner.OrObject(v)
		case "classification":
			s.classification = v
		case "path_collection":
			s.path = v
		case "shared_link":
			s.link = v
		case "item":
			s.nestedItem = v
		case "accessible_by", "user", "assigned_to":
			s.grantee = s.grantee.OrObject(v)
		case "group":
			s.grantedGroup = v
		case "created_by":
			s.creator = v
		case "modified_by":
			s.modifier = v
		}
	}
	if s.login != "" {
		fill(&s.resource.Type, "user")
	}
	return s
}

// namedItem returns the item, such as a file or folder, that an event's `source` object describes, or a zero Item if there is
// none. Box may describe one item with both item_* and file_* keys, so their values are merged.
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
	if !o.IsObject() {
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
		// Here the event's source is a collaboration, so its `role` is the collaborator's access level, such as "editor". Other
		// sources' `role` is not used: on a user, it says whether the user is an admin.
		f.Role = s.role
	}
	f.addTarget(s.grantee)
	f.addTargetUser(s.collaborator)
	f.addTargetGroup(s.group)
	f.addTargetGroup(readNamed(s.grantedGroup))
	f.addSourceItem(&s)
	// If the source is a comment, task or collaboration, its `item` member is the file or folder that it belongs to.
	f.addNestedItem(s.nestedItem)
	f.addMentions(s.creator, s.modifier)
}

func (f *Facts) addNestedItem(o value) {
	if o.IsObject() {
		s := readSource(o)
		if s.resource.Type == "" {
			// If the nested `item` object has no `type`, still use its id and name: the key `item` already shows that it is an
			// item, such as a file or folder.
			fill(&s.item, s.resource)
		}
		f.addSourceItem(&s)
	}
}

func (f *Facts) addSourceItem(s *source) {
	item := s.namedItem()
	if item == (Item{}) {
		return
	}
	if f.Item == (Item{}) && s.link.IsObject() {
		f.LinkAccess = linkAccess(s.link)
	}
	item.Parent, item.Owner = readNamed(s.parent), readPerson(s.owner)
	item.Classification = text(s.classification.Get("name"))
	f.addItem(item, File{SHA1: s.sha1, Size: s.size, Directory: directory(s.path)})
}

func linkAccess(link value) string {
	if access := text(link.Get("access")); access != "" {
		return access
	}
	return text(link.Get("effective_access"))
}

// directory joins the folder names of Box's path_collection into a path, root first.
func directory(pathCollection value) string {
	if !pathCollection.IsObject() {
		return ""
	}
	var b strings.Builder
	for folder := range pathCollection.Get("entries").Objects() {
		b.WriteString("/")
		b.WriteString(text(folder.Get("name")))
	}
	return unlessLink(b.String())
}
