<?xml version="1.0" encoding="UTF-8"?>
<!-- What BenchClient needs. ../../leshan-client.ts has Maven fetch it, then compiles the client. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>windstrip</groupId>
  <artifactId>leshan-bench-client</artifactId>
  <version>1</version>
  <packaging>pom</packaging>

  <dependencies>
    <dependency>
      <groupId>org.eclipse.leshan</groupId>
      <artifactId>leshan-tl-cf-client-coap</artifactId>
      <version>2.0.0-M18</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>2.0.17</version>
    </dependency>
  </dependencies>
</project>
