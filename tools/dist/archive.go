package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"os"
)

func (b built) archiveFiles() []file {
	files := below(b.stem(), b.share...)
	for _, program := range b.binaries {
		files = append(files, below(b.stem(), program.file)...)
	}
	return files
}

func writeTarGz(w io.Writer, files []file) error {
	compressed := gzip.NewWriter(w)
	return errors.Join(writeTar(compressed, files), compressed.Close())
}

func writeTar(w io.Writer, files []file) error {
	archive := tar.NewWriter(w)
	for _, f := range withFolders(files) {
		if err := addToTar(archive, f); err != nil {
			return err
		}
	}
	return archive.Close()
}

func addToTar(archive *tar.Writer, f file) error {
	header := &tar.Header{Name: f.path, Mode: int64(f.mode), Uid: f.owner, Gid: f.owner, ModTime: packedAt}
	if f.isFolder() {
		header.Typeflag, header.Name = tar.TypeDir, f.path+"/"
		return archive.WriteHeader(header)
	}
	info, err := os.Stat(f.source)
	if err != nil {
		return err
	}
	header.Size = info.Size()
	if err := archive.WriteHeader(header); err != nil {
		return err
	}
	return f.copyTo(archive)
}

func writeZip(w io.Writer, files []file) error {
	archive := zip.NewWriter(w)
	for _, f := range withFolders(files) {
		if f.isFolder() {
			continue
		}
		header := &zip.FileHeader{Name: f.path, Method: zip.Deflate, Modified: packedAt}
		header.SetMode(f.mode)
		entry, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if err := f.copyTo(entry); err != nil {
			return err
		}
	}
	return archive.Close()
}
