<PAMDataset>
  <Metadata>
    <MDI key="method">detailed</MDI>
    <MDI key="noisemap_version">0.1.0</MDI>
    <MDI key="scenario">new_line</MDI>
  </Metadata>
</PAMDataset>
