<nav search_view="search">
  <view name="box_overview" default="true" />
  <view name="alerts" />
  <view name="reports" />
  <view name="search" />
</nav>
