<?xml version="1.0" encoding="UTF-8"?>
<!-- Builds nothing: it names the jars of a Neo4j Community server, for Maven to fetch. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>rnggraph</groupId>
  <artifactId>neo4j-server</artifactId>
  <version>0</version>
  <packaging>pom</packaging>

  <dependencies>
    <dependency>
      <groupId>org.neo4j</groupId>
      <artifactId>neo4j</artifactId>
      <version>${neo4j.version}</version>
    </dependency>
  </dependencies>

  <profiles>
    <!-- The open part of Graph Data Science, in the line that goes with Neo4j 5.26. -->
    <profile>
      <id>gds</id>
      <properties>
        <gds.version>2.13.9</gds.version>
      </properties>
      <dependencies>
        <dependency>
          <groupId>org.neo4j.gds</groupId>
          <artifactId>proc</artifactId>
          <version>${gds.version}</version>
        </dependency>
        <dependency>
          <groupId>org.neo4j.gds</groupId>
          <artifactId>opengds-extension</artifactId>
          <version>${gds.version}</version>
        </dependency>
        <dependency>
          <groupId>org.neo4j.gds</groupId>
          <artifactId>open-model-catalog</artifactId>
          <version>${gds.version}</version>
        </dependency>
        <dependency>
          <groupId>org.neo4j.gds</groupId>
          <artifactId>open-write-services</artifactId>
          <version>${gds.version}</version>
        </dependency>
        <dependency>
          <groupId>org.neo4j.gds</groupId>
          <artifactId>proc-sysinfo</artifactId>
          <version>${gds.version}</version>
        </dependency>
      </dependencies>
    </profile>
  </profiles>
</project>
