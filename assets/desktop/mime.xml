<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-inlay-project">
    <comment>Inlay project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="inlay"/>
    <glob pattern="*.inlay"/>
  </mime-type>
  <mime-type type="application/x-amf">
    <comment>AMF model</comment>
    <glob pattern="*.amf"/>
  </mime-type>
</mime-info>
