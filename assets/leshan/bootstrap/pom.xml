<?xml version="1.0" encoding="UTF-8"?>
<!--
  What the bootstrap launcher needs. A repository that lacks the M18 demos may lack M18's bootstrap
  library too, so this takes Leshan's bootstrap server from the self-contained M4 jar.
-->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>windstrip</groupId>
  <artifactId>leshan-bootstrap-launcher</artifactId>
  <version>1</version>
  <packaging>pom</packaging>

  <dependencies>
    <dependency>
      <groupId>org.eclipse.leshan</groupId>
      <artifactId>leshan-server-demo</artifactId>
      <version>2.0.0-M4</version>
      <classifier>jar-with-dependencies</classifier>
      <exclusions>
        <exclusion>
          <groupId>*</groupId>
          <artifactId>*</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
  </dependencies>
</project>
